#pragma once

#include <map>

#include "design/grid_product.h"
#include "design/row_kernels.h"
#include "design/strip_pair.h"

namespace smoothkit {

// The two operations that pair a design with itself: X'WX, and the diagonal of X V X'.
//
// Rows are visited in order of the lead grouping, the one with the most levels. The raw blocks of a level are then
// needed only while its rows pass, and belong to one thread. The other raw blocks last for the whole pass.
//
// With K predictors there is a weight, or a leverage, for each k >= l, in column k (k + 1) / 2 + l.
class CrossProducts {
 public:
  explicit CrossProducts(const Design& design);

  // The blocks that X'WX occupies.
  UnitPairs unitPairs() const;

  // The memory that a pass takes, and its multiply-adds.
  double bytes() const;
  double operations() const;
  Index gridCount() const { return length(grids_); }

  // matrix = Σ_kl X_k' diag(w_kl) X_l
  void weighted(ConstValues weights, const BlockPattern& pattern, Values matrix) const;

  // h_kl[i] = X_k[i] V X_l[i]'
  void leverages(const BlockPattern& pattern, ConstValues matrix, Values out) const;

 private:
  // Consecutive positions in the visiting order that hold whole levels of the lead grouping.
  struct Batch {
    Range positions;
    Range levels;
  };
  struct Pass;

  void pairStrips();
  void chooseLead();
  void formBatches();
  void validate(const BlockPattern& pattern, Index matrixLength, Index rowValues) const;
  bool followsLead(const StripPair& pair) const;
  Index columnOf(const StripPair& pair) const;
  std::span<const Batch> batchesOf(int part, int parts) const;

  template <typename Visit>
  void forEachChunk(const Batch& batch, Pass& pass, Visit visit) const;

  const Design& design_;
  std::map<std::pair<Index, Index>, LevelPairs> levelPairs_;
  std::vector<StripPair> pairs_;
  std::map<Index, GridProduct> grids_;  // by the pair that each computes in place of the rows
  Index lead_ = kUngrouped;
  std::vector<std::int32_t> order_;
  std::vector<Batch> batches_;
};

}  // namespace smoothkit
