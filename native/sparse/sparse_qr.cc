#include "sparse/sparse_qr.h"

#include <SuiteSparseQR.hpp>
#include <cmath>

#include "sparse/cholmod_workspace.h"

namespace smoothkit {
namespace {

// A column is aliased when it adds less than R's lm() asks for, but measured against its variation rather than its
// size, so that a timestamp is not mistaken for the intercept; or when it adds only rounding error.
constexpr double kLeastShareOfVariation = 1e-7;
constexpr double kLeastShareOfNorm = 1e-12;

// Normal equations square this ratio, so below it they lose more than five digits.
constexpr double kComfortableShareOfNorm = 3e-3;

struct ColumnScale {
  double norm;
  double threshold;
};

// Divides each column by the least that it must add, so that one tolerance, 1, serves for all.
std::vector<ColumnScale> scaleByThreshold(SparseColumns& matrix) {
  std::vector<ColumnScale> scales;
  for (Index j = 0; j < matrix.columns(); ++j) {
    const Values column(matrix.values.begin() + matrix.starts[j], matrix.values.begin() + matrix.starts[j + 1]);
    double sum = 0;
    double squares = 0;
    for (const double value : column) {
      sum += value;
      squares += value * value;
    }
    const double mean = sum / std::max<Index>(length(column), 1);
    double variation = 0;
    for (const double value : column) variation += (value - mean) * (value - mean);
    const double norm = std::sqrt(squares);
    // Rounding in the Householder reflections grows with the number of rows.
    const double rounding = std::max(kLeastShareOfNorm, 1e-16 * length(column)) * norm;
    const double threshold = norm == 0 ? 1 : std::max(kLeastShareOfVariation * std::sqrt(variation), rounding);
    for (double& value : column) value /= threshold;
    scales.push_back({norm, threshold});
  }
  return scales;
}

// The triangular factor, with the columns that were kept first.
class Triangle {
 public:
  explicit Triangle(const cholmod_sparse& r)
      : starts_(static_cast<const Index*>(r.p)),
        rows_(static_cast<const Index*>(r.i)),
        values_(static_cast<const double*>(r.x)) {}

  double diagonal(Index column) const {
    for (Index k = starts_[column + 1] - 1; k >= starts_[column]; --k) {
      if (rows_[k] == column) return values_[k];
    }
    return 0;
  }

  // The weights v, with v[last] = 1, that make R v zero above row `last`.
  std::vector<double> orthogonalizer(Index last) const {
    std::vector<double> v(last + 1, 0.0);
    for (Index column = last; column >= 0; --column) {
      v[column] = column == last ? 1 : v[column] / diagonal(column);
      for (Index k = starts_[column]; k < starts_[column + 1]; ++k) {
        if (rows_[k] < column) v[rows_[k]] -= values_[k] * v[column];
      }
    }
    return v;
  }

 private:
  const Index* starts_;
  const Index* rows_;
  const double* values_;
};

}  // namespace

Dependence findDependence(SparseColumns matrix) {
  const Index columns = matrix.columns();
  const std::vector<ColumnScale> scales = scaleByThreshold(matrix);
  Dependence result;
  if (matrix.values.empty()) {
    for (Index j = 0; j < columns; ++j) result.aliased.push_back(j);
    return result;
  }

  CholmodWorkspace workspace;
  cholmod_sparse borrowed = borrowSparse(matrix.rows, matrix.starts, matrix.rowIndices.data(), matrix.values.data());
  cholmod_sparse* factor = nullptr;
  SuiteSparse_long* permutation = nullptr;
  const Index rank = SuiteSparseQR<double>(SPQR_ORDERING_FIXED, 1.0, 0, &borrowed, &factor, &permutation, workspace.common());
  const auto release = [&](SuiteSparse_long* memory) { cholmod_l_free(columns, sizeof(Index), memory, workspace.common()); };
  const std::unique_ptr<SuiteSparse_long[], decltype(release)> order(permutation, release);
  const auto owned = workspace.own<CholmodWorkspace::Sparse>(factor);
  const auto original = [&](Index k) { return order ? order[k] : k; };

  const Triangle triangle(*owned);
  for (Index k = rank; k < columns; ++k) result.aliased.push_back(original(k));
  for (Index k = 0; k < rank; ++k) {
    const ColumnScale own = scales[original(k)];
    if (std::abs(triangle.diagonal(k)) * own.threshold >= kComfortableShareOfNorm * own.norm) continue;
    result.nearlyAliased.push_back(original(k));
    result.combinations.resize(result.combinations.size() + columns, 0.0);
    const Values combination = Values(result.combinations).last(columns);
    const std::vector<double> v = triangle.orthogonalizer(k);
    for (Index i = 0; i <= k; ++i) combination[original(i)] = v[i] * own.threshold / scales[original(i)].threshold;
  }
  return result;
}

}  // namespace smoothkit
