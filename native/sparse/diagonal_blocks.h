#pragma once

#include "sparse/block_pattern.h"

// Algebra with a matrix that is the identity but for some square blocks on its diagonal: the Jacobian of a coefficient
// map. Each block lies within one unit, so a pattern's matrices stay on the pattern.
namespace smoothkit {

struct DiagonalBlock {
  Index first;  // its first coefficient
  Matrix square;
};

// A = J' A J. The blocks are in rising order.
void applyCongruence(const BlockPattern& pattern, std::span<const DiagonalBlock> jacobian, Values a);

// Sets each block to that of the product A B. It fills in the upper triangles of A and B, which count for nothing.
void blocksOfProduct(const BlockPattern& pattern, Values a, Values b, std::span<const DiagonalBlock> blocks);

}  // namespace smoothkit
