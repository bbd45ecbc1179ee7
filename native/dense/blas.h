#pragma once

#include "dense/matrix.h"

// Matrix products and triangular solves. Tiny ones are plain loops, because a model with a million groups makes
// millions of them; large ones are split over `threads` serial OpenBLAS calls.
namespace smoothkit {

// A factor of a product, which may enter transposed.
struct Operand {
  ConstMatrix matrix;
  bool isTransposed;

  Operand(ConstMatrix view, bool transpose = false) : matrix(view), isTransposed(transpose) {}
  Operand(Matrix view) : Operand(ConstMatrix(view)) {}
  Index rows() const { return isTransposed ? matrix.columns : matrix.rows; }
  Index columns() const { return isTransposed ? matrix.rows : matrix.columns; }
  double operator()(Index row, Index column) const { return isTransposed ? matrix(column, row) : matrix(row, column); }
};

inline Operand transposed(ConstMatrix matrix) {
  return {matrix, true};
}

// C = alpha A B + beta C
void multiply(double alpha, Operand a, Operand b, double beta, Matrix c, int threads = 1);

// The lower triangle of C = alpha A A' + beta C
void multiplySymmetric(double alpha, ConstMatrix a, double beta, Matrix c, int threads = 1);

// B = L⁻¹ B, or L⁻ᵀ B, for a lower triangular L
void solveLeft(Operand lower, Matrix b);

// B = B L⁻¹, or B L⁻ᵀ
void solveRight(Operand lower, Matrix b, int threads = 1);

}  // namespace smoothkit
