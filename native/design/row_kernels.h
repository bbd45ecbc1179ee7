#pragma once

#include "design/strip.h"
#include "design/tiles.h"

// The innermost loops: products of a chunk's raw rows with vectors and with the blocks of a symmetric matrix.
namespace smoothkit {

// out[i] += a_i' γ[level_i], where `raw` has one column γ for each level.
void addDotProducts(const Chunk& a, ConstMatrix raw, double* out);

// γ[level_i] += weights[i] a_i
void addWeightedRows(const Chunk& a, const double* weights, Matrix raw);

// Equally shaped blocks, one after another, and the block that each row of a chunk belongs to (−1 for none).
struct RowBlocks {
  double* values;
  Index rows;
  Index columns;
  const std::int32_t* blockOfRow;

  Matrix operator[](Index block) const { return {values + block * rows * columns, rows, columns}; }
};

// G[block_i] += weights[i] a_i b_i'. When a and b are the same chunk, only the lower triangle is complete.
// If there is only one block, some of the sum may go to its `tiles` instead.
void addOuterProducts(const Chunk& a, const Chunk& b, const double* weights, RowBlocks blocks, Tiles* tiles,
                      Scratch& scratch);

// out[i] += scale a_i' V[block_i] b_i. When a and b are the same chunk, V must be symmetric.
void addQuadraticForms(const Chunk& a, const Chunk& b, RowBlocks blocks, double scale, double* out, Scratch& scratch);

}  // namespace smoothkit
