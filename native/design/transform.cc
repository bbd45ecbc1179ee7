#include "design/transform.h"

#include <limits>

#include "dense/blas.h"

namespace smoothkit {

Transform::Transform(std::vector<TransformFactor> factors, std::optional<Elimination> elimination)
    : factors_(std::move(factors)), elimination_(elimination) {
  constexpr Index kLargest = std::numeric_limits<std::int32_t>::max();
  require(!factors_.empty(), "transform: there are no factors");
  for (const auto& [rows, columns, values] : factors_) {
    require(rows > 0 && columns > 0, "transform: a factor is empty");
    require(rows <= kLargest / rawSize_ && columns <= kLargest / unconstrainedSize_, "transform: too large");
    require(values.empty() ? rows == columns : length(values) == rows * columns, "transform: wrong number of values");
    rawSize_ *= rows;
    unconstrainedSize_ *= columns;
  }
  if (!elimination_) return;
  require(elimination_->pivot >= 0 && elimination_->pivot < unconstrainedSize_, "transform: the pivot is out of range");
  require(size() > 0 && length(elimination_->weights) == size(), "transform: wrong number of weights");
}

// Each product contracts the fastest-varying axis and makes it the slowest. After all of them the axes are back in
// order, except that the columns of `matrix` have become rows. `matrix` must not be in workspace.first.
Matrix Transform::applyFactors(ConstMatrix matrix, bool reducing, Workspace& workspace) const {
  const Index vectors = matrix.columns;
  if (factors_.size() > 1 && matrix.stride != matrix.rows) {
    const Matrix packed = workspace.second.shape(matrix.rows, vectors);
    copy(matrix, packed);
    matrix = packed;
  }
  Matrix result(nullptr, 0, 0);
  for (auto factor = factors_.rbegin(); factor != factors_.rend(); ++factor) {
    const Operand values(ConstMatrix(factor->values.data(), factor->rows, factor->columns), !reducing);
    if (factors_.size() > 1) matrix = {matrix.data, values.rows(), matrix.rows * matrix.columns / values.rows()};
    result = workspace.first.shape(matrix.columns, values.columns());
    if (factor->values.empty()) {
      copyTransposed(matrix, result);
    } else {
      multiply(1, transposed(matrix), values, 0, result);
    }
    matrix = result;
    std::swap(workspace.first, workspace.second);
  }
  return {result.data, vectors, reducing ? unconstrainedSize_ : rawSize_};
}

ConstMatrix Transform::reduce(ConstMatrix matrix, Workspace& workspace) const {
  const Matrix full = applyFactors(matrix, true, workspace);
  if (!elimination_) return full;
  const auto [pivot, weights] = *elimination_;
  const Matrix result = workspace.first.shape(full.rows, size());
  for (Index j = 0; j < size(); ++j) {
    const double* own = full.column(j < pivot ? j : j + 1);
    for (Index i = 0; i < full.rows; ++i) result(i, j) = own[i] + weights[j] * full(i, pivot);
  }
  return result;
}

ConstMatrix Transform::expand(ConstMatrix matrix, Workspace& workspace) const {
  if (!elimination_) return applyFactors(matrix, false, workspace);
  const auto [pivot, weights] = *elimination_;
  const Matrix full = workspace.second.shape(unconstrainedSize_, matrix.columns);
  for (Index j = 0; j < matrix.columns; ++j) {
    full(pivot, j) = 0;
    for (Index i = 0; i < size(); ++i) {
      full(i < pivot ? i : i + 1, j) = matrix(i, j);
      full(pivot, j) += weights[i] * matrix(i, j);
    }
  }
  return applyFactors(full, false, workspace);
}

}  // namespace smoothkit
