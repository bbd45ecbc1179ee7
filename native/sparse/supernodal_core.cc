#include <cmath>

#include "sparse/cholmod_workspace.h"
#include "sparse/core.h"
#include "sparse/supernodes.h"

namespace smoothkit {
namespace {

// CHOLMOD orders and analyses the pattern once, and factors it for each new set of values.
// The panels of a BlockPattern already are compressed columns, so the values are handed over as they are.
class SupernodalCore final : public Core {
 public:
  SupernodalCore(BlockPattern pattern, int threads) : pattern_(std::move(pattern)), threads_(threads) {
    compressColumns();
    cholmod_sparse matrix = borrow(nullptr);
    factor_ = workspace_.own<CholmodWorkspace::Factor>(cholmod_l_analyze(&matrix, workspace_.common()));
    operations_ = workspace_.common()->fl / 2;
    supernodes_.emplace(*factor_);
  }

  const BlockPattern* sparsePattern() const override { return &pattern_; }
  Index valueCount() const override { return pattern_.valueCount(); }
  BlockAddress locate(Index rowUnit, Index columnUnit) const override { return pattern_.locate(rowUnit, columnUnit); }
  double operations() const override { return operations_; }

  double workspaceBytes() const override {
    constexpr double kIndexArraysAndCopies = 6;  // ours, and those that CHOLMOD makes to permute the matrix
    return sizeof(double) * (2.0 * factor_->xsize + kIndexArraysAndCopies * valueCount());
  }

  std::optional<double> factorize(Values values) override {
    cholmod_sparse matrix = borrow(values.data());
    cholmod_l_factorize(&matrix, factor_.get(), workspace_.common());
    workspace_.check();
    if (factor_->minor < factor_->n) return std::nullopt;
    const double logDeterminant = supernodes_->logDeterminant(factorValues());
    return std::isfinite(logDeterminant) ? std::optional(logDeterminant) : std::nullopt;
  }

  void solve(Matrix rightSides) override { solveSystem(CHOLMOD_A, rightSides); }

  void solveRoot(Matrix rightSides) override {
    for (const int system : {CHOLMOD_P, CHOLMOD_Lt, CHOLMOD_Pt}) solveSystem(system, rightSides);
  }

  void solveRootTransposed(Matrix rightSides) override {
    for (const int system : {CHOLMOD_P, CHOLMOD_L, CHOLMOD_Pt}) solveSystem(system, rightSides);
  }

  void invert(Values inverse) override {
    if (positionInFactor_.empty()) mapIntoFactor();
    inverse_.resize(factor_->xsize);
    supernodes_->invert(factorValues(), inverse_.data(), threads_);
    for (Index k = 0; k < valueCount(); ++k) inverse[k] = inverse_[positionInFactor_[k]];
  }

 private:
  static Matrix view(const cholmod_dense& dense) {
    return {static_cast<double*>(dense.x), static_cast<Index>(dense.nrow), static_cast<Index>(dense.ncol)};
  }

  void solveSystem(int system, Matrix rightSides) {
    const auto given = workspace_.own<CholmodWorkspace::Dense>(cholmod_l_allocate_dense(
        rightSides.rows, rightSides.columns, rightSides.rows, CHOLMOD_REAL, workspace_.common()));
    copy(rightSides, view(*given));
    const auto solved = workspace_.own<CholmodWorkspace::Dense>(
        cholmod_l_solve(system, factor_.get(), given.get(), workspace_.common()));
    copy(view(*solved), rightSides);
  }

  const double* factorValues() const { return static_cast<const double*>(factor_->x); }

  cholmod_sparse borrow(const double* values) const {
    cholmod_sparse matrix = borrowSparse(pattern_.size(), columnStarts_, rowIndices_.data(), values);
    matrix.stype = -1;  // symmetric; entries above the diagonal are ignored
    return matrix;
  }

  void compressColumns() {
    rowIndices_.reserve(valueCount());
    columnStarts_.push_back(0);
    for (Index column = 0; column < pattern_.size(); ++column) {
      for (const auto link : pattern_.links(pattern_.unitOf(column))) {
        for (Index i = 0; i < pattern_.width(link.unit); ++i) rowIndices_.push_back(pattern_.start(link.unit) + i);
      }
      columnStarts_.push_back(length(rowIndices_));
    }
  }

  void mapIntoFactor() {
    const auto* order = static_cast<const Index*>(factor_->Perm);
    std::vector<Index> step(pattern_.size());
    for (Index k = 0; k < pattern_.size(); ++k) step[order[k]] = k;
    positionInFactor_.resize(valueCount());
    for (Index column = 0; column < pattern_.size(); ++column) {
      for (Index k = columnStarts_[column]; k < columnStarts_[column + 1]; ++k) {
        positionInFactor_[k] = supernodes_->position(step[rowIndices_[k]], step[column]);
      }
    }
  }

  CholmodWorkspace workspace_;  // declared first, so that it outlives the factor
  CholmodWorkspace::Factor factor_;
  std::optional<Supernodes> supernodes_;
  BlockPattern pattern_;
  int threads_;
  double operations_ = 0;
  std::vector<Index> columnStarts_;
  std::vector<Index> rowIndices_;
  std::vector<Index> positionInFactor_;
  std::vector<double> inverse_;
};

}  // namespace

std::unique_ptr<Core> makeSupernodalCore(BlockPattern pattern, int threads) {
  return std::make_unique<SupernodalCore>(std::move(pattern), threads);
}

}  // namespace smoothkit
