#include "sparse/sparse_qr.h"

#include <SuiteSparseQR.hpp>
#include <algorithm>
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

// The factor R. It has a row only for each column that was kept, where that column has its pivot.
class Staircase {
 public:
  explicit Staircase(const cholmod_sparse& r)
      : starts_(static_cast<const Index*>(r.p)),
        rows_(static_cast<const Index*>(r.i)),
        values_(static_cast<const double*>(r.x)) {
    for (Index column = 0; column < static_cast<Index>(r.ncol); ++column) {
      const Index* begin = rows_ + starts_[column];
      const Index* end = rows_ + starts_[column + 1];
      const Index* pivot = std::find(begin, end, length(kept_));
      if (pivot != end) kept_.push_back({column, values_[pivot - rows_]});
    }
  }

  struct Step {
    Index column;
    double pivot;
  };
  const std::vector<Step>& kept() const { return kept_; }

  // Weights v for the kept columns up to `last`, with v[last] = 1, that make R v zero above row `last`.
  std::vector<double> orthogonalizer(Index last) const {
    std::vector<double> v(last + 1, 0.0);
    for (Index step = last; step >= 0; --step) {
      const auto [column, pivot] = kept_[step];
      v[step] = step == last ? 1 : v[step] / pivot;
      for (Index k = starts_[column]; k < starts_[column + 1]; ++k) {
        if (rows_[k] < step) v[rows_[k]] -= values_[k] * v[step];
      }
    }
    return v;
  }

 private:
  const Index* starts_;
  const Index* rows_;
  const double* values_;
  std::vector<Step> kept_;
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
  SuiteSparse_long* permutation = nullptr;  // stays null, since the ordering is fixed
  SuiteSparseQR<double>(SPQR_ORDERING_FIXED, 1.0, 0, &borrowed, &factor, &permutation, workspace.common());
  const auto owned = workspace.own<CholmodWorkspace::Sparse>(factor);
  const Staircase staircase(*owned);
  const auto& kept = staircase.kept();

  for (Index column = 0, step = 0; column < columns; ++column) {
    if (step == length(kept) || kept[step].column != column) {
      result.aliased.push_back(column);
      continue;
    }
    const auto [norm, threshold] = scales[column];
    if (std::abs(kept[step].pivot) * threshold < kComfortableShareOfNorm * norm) {
      result.nearlyAliased.push_back(column);
      result.combinations.resize(result.combinations.size() + columns, 0.0);
      const Values combination = Values(result.combinations).last(columns);
      const std::vector<double> v = staircase.orthogonalizer(step);
      for (Index k = 0; k <= step; ++k)
        combination[kept[k].column] = v[k] * threshold / scales[kept[k].column].threshold;
    }
    ++step;
  }
  return result;
}

}  // namespace smoothkit
