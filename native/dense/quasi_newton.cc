#include "dense/quasi_newton.h"

#include <cmath>

#include "dense/blas.h"
#include "dense/lapack.h"

namespace smoothkit {
namespace {

// Eigenvalues this far below the largest are rounding error.
constexpr double kNegligible = 1e-12;

Matrix product(Operand a, Operand b, Scratch& storage) {
  const Matrix result = storage.shape(a.rows(), b.columns());
  multiply(1, a, b, 0, result);
  return result;
}

// Replaces a symmetric matrix by its eigenvectors, and returns its eigenvalues with the negligible ones at zero.
std::vector<double> decompose(Matrix symmetric) {
  std::vector<double> values(symmetric.rows);
  symmetricEigen(symmetric, values);
  const double largest = std::max(-values.front(), values.back());
  std::ranges::replace_if(
      values, [&](double value) { return std::abs(value) <= kNegligible * largest; }, 0.0);
  return values;
}

void scaleColumns(Matrix matrix, ConstValues values, auto scaleOf) {
  for (Index j = 0; j < matrix.columns; ++j) {
    const double scale = scaleOf(values[j]);
    for (Index i = 0; i < matrix.rows; ++i) matrix(i, j) *= scale;
  }
}

}  // namespace

// Q = Y − B₀S, and N = D + L + L' − S'B₀S, where D and L are the diagonal and the lower triangle of S'Y.
void compactSr1(const Pairs& pairs, const CompactForm& form) {
  for (Index j = 0; j < form.basis.columns; ++j) {
    for (Index i = 0; i < form.basis.rows; ++i) form.basis(i, j) = pairs.changes(i, j) - pairs.baseChanges(i, j);
  }
  multiply(1, transposed(pairs.steps), form.basis, 0, form.middle);
  mirrorLower(form.middle);
}

// Q = [B₀S  Y], and N = −[S'B₀S  L; L'  −D].
void compactBfgs(const Pairs& pairs, const CompactForm& form) {
  const Index count = pairs.steps.columns;
  copy(pairs.baseChanges, form.basis.columnRange(0, count));
  copy(pairs.changes, form.basis.columnRange(count, count));
  setZero(form.middle);
  multiply(-1, transposed(pairs.steps), pairs.baseChanges, 0, form.middle.block(0, 0, count, count));
  Scratch storage;
  const Matrix curvatures = product(transposed(pairs.steps), pairs.changes, storage);
  for (Index j = 0; j < count; ++j) {
    form.middle(count + j, count + j) = curvatures(j, j);
    for (Index i = j + 1; i < count; ++i) form.middle(count + j, i) = -curvatures(i, j);
  }
  mirrorLower(form.middle);
}

// With Q'M⁻¹Q = R'R, which stands for the paper's thin QR decomposition, and R N⁻¹ R' = U diag(σ) U', P = M⁻¹Q R⁻¹ U.
void implicitEigen(ConstMatrix basis, ConstMatrix middle, ConstMatrix solvedBasis, Matrix vectors, Values values) {
  const Index size = middle.rows;
  if (size == 0) return;
  Scratch storage[6];
  const Matrix axes = product(transposed(basis), solvedBasis, storage[0]);
  const std::vector<double> squares = decompose(axes);
  scaleColumns(axes, squares, [](double square) { return square > 0 ? std::sqrt(square) : 0; });  // R'

  const Matrix middleAxes = storage[1].shape(size, size);
  copy(middle, middleAxes);
  const std::vector<double> middleValues = decompose(middleAxes);
  const Matrix rotated = product(transposed(axes), middleAxes, storage[2]);
  const Matrix divided = storage[3].shape(size, size);
  copy(rotated, divided);
  scaleColumns(divided, middleValues, [](double value) { return value == 0 ? 0 : 1 / value; });
  const Matrix small = product(divided, transposed(rotated), storage[4]);
  symmetricEigen(small, values);

  scaleColumns(axes, squares, [](double square) { return square > 0 ? 1 / square : 0; });  // R⁻¹
  multiply(1, solvedBasis, product(axes, small, storage[5]), 0, vectors);
}

}  // namespace smoothkit
