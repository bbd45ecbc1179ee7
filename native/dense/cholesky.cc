#include "dense/cholesky.h"

#include <cmath>

#include "dense/blas.h"
#include "dense/fortran.h"

namespace smoothkit {
namespace {

// Wide enough for matrix products to run at full speed, narrow enough that the serial steps stay small.
constexpr Index kPanelWidth = 96;

bool factorSquare(Matrix square) {
  if (square.rows == 1) {
    square(0, 0) = std::sqrt(square(0, 0));
  } else {
    int failedAt = 0;
    dpotrf_("L", Fortran(square.rows), square.data, leading(square), &failedAt);
    if (failedAt != 0) return false;
  }
  // LAPACK lets NaN and infinity through.
  for (Index j = 0; j < square.rows; ++j) {
    if (!(square(j, j) > 0 && std::isfinite(square(j, j)))) return false;
  }
  return true;
}

}  // namespace

bool factorPanel(Matrix panel, int threads) {
  const Index width = panel.columns;
  const Matrix top = panel.rowRange(0, width);
  if (!factorSquare(top)) return false;
  solveRight(transposed(top), panel.rowRange(width, panel.rows - width), threads);
  return true;
}

void invertPanel(ConstMatrix factor, ConstMatrix inverseBelow, Matrix inverse, Scratch& scratch, int threads) {
  const Index width = factor.columns;
  const Index below = factor.rows - width;
  // One solve gives [L11⁻¹; U] = [I; L21] L11⁻¹.
  const Matrix solved = scratch.shape(factor.rows, width);
  const Matrix topInverse = solved.rowRange(0, width);
  const Matrix u = solved.rowRange(width, below);
  setZero(topInverse);
  for (Index j = 0; j < width; ++j) topInverse(j, j) = 1;
  copy(factor.rowRange(width, below), u);
  solveRight(factor.rowRange(0, width), solved, threads);

  const Matrix z11 = inverse.rowRange(0, width);
  const Matrix z21 = inverse.rowRange(width, below);
  multiply(-1, inverseBelow, u, 0, z21, threads);
  multiply(1, transposed(topInverse), topInverse, 0, z11, threads);
  multiply(-1, transposed(u), z21, 1, z11, threads);
  mirrorLower(z11);
}

double panelLogDeterminant(ConstMatrix factor) {
  double sum = 0;
  for (Index j = 0; j < factor.columns; ++j) sum += std::log(factor(j, j));
  return 2 * sum;
}

bool factorDense(Matrix matrix, int threads) {
  for (Index first = 0; first < matrix.rows; first += kPanelWidth) {
    const Index width = std::min(kPanelWidth, matrix.rows - first);
    const Index next = first + width;
    const Index below = matrix.rows - next;
    if (!factorPanel(matrix.block(first, first, width + below, width), threads)) return false;
    multiplySymmetric(-1, matrix.block(next, first, below, width), 1, matrix.block(next, next, below, below), threads);
  }
  return true;
}

void invertDense(ConstMatrix factor, Matrix inverse, int threads) {
  Scratch scratch;
  for (Index next = factor.rows; next > 0; next -= kPanelWidth) {
    const Index width = std::min(kPanelWidth, next);
    const Index first = next - width;
    const Index below = factor.rows - next;
    invertPanel(factor.block(first, first, width + below, width), inverse.block(next, next, below, below),
                inverse.block(first, first, width + below, width), scratch, threads);
    copyTransposed(inverse.block(next, first, below, width), inverse.block(first, next, width, below));
  }
}

}  // namespace smoothkit
