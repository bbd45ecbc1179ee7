#pragma once

#include "design/design.h"
#include "design/level_pairs.h"
#include "sparse/block_pattern.h"

namespace smoothkit {

// The products of two strips' raw rows: one raw block for each pair of levels that occurs.
// This class converts between those raw blocks and a symmetric matrix in the coefficients.
class StripPair {
 public:
  struct Workspace {
    Transform::Workspace left;
    Transform::Workspace right;
    Scratch block;
  };

  // Strip a gives the blocks their rows. `levels` has a's grouping first, unless `levelsSwapped`.
  StripPair(const Design& design, Index a, Index b, const LevelPairs& levels, bool levelsSwapped);

  Index a() const { return a_; }
  Index b() const { return b_; }
  const Strip& stripA() const { return design_.strips()[a_]; }
  const Strip& stripB() const { return design_.strips()[b_]; }
  const LevelPairs& levels() const { return levels_; }
  Index blockSize() const { return stripA().rawSize() * stripB().rawSize(); }
  Matrix rawBlock(double* raw, Index block) const;
  Index unitA(Index pair) const;
  Index unitB(Index pair) const;

  // Adds M = T_a' G T_b, and its mirror image, to the matrix, for the raw blocks G of `pairs`. May overwrite them.
  void addToMatrix(Range pairs, double* raw, const BlockPattern& pattern, double* matrix, Workspace& workspace) const;

  // Fills the raw blocks of `pairs` with T_a V T_b'.
  void loadFromMatrix(Range pairs, const BlockPattern& pattern, const double* matrix, double* raw,
                      Workspace& workspace) const;

 private:
  const Design& design_;
  Index a_;
  Index b_;
  const LevelPairs& levels_;
  bool levelsSwapped_;
};

}  // namespace smoothkit
