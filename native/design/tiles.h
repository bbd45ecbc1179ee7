#pragma once

#include <array>

#include "dense/matrix.h"
#include "design/quad.h"

namespace smoothkit {

// Sums for one block of X'WX, with a separate tile for each pair of places at which two runs can start.
//
// Within the block itself the tiles of successive rows partly overlap, and a load that straddles a recent store has
// to wait for it.
class Tiles {
 public:
  struct alignas(64) Tile {
    std::array<double, kQuad * kQuad> values;
  };

  // Whether they stay in the cache, and are used often enough to repay adding them up.
  static bool suit(Index blockSize, Index rows) {
    constexpr Index kLargestBlock = 4096;
    return blockSize <= kLargestBlock && blockSize <= rows;
  }

  // Each run is at most a Quad wide.
  Tiles(Index rows, Index columns) : rows_(rows), tiles_(rows * columns, Tile{}) {}

  Tile* column(Index start) { return tiles_.data() + start * rows_; }

  void addTo(Matrix block) const {
    for (Index column = 0; column < block.columns; ++column) {
      for (Index row = 0; row + kQuad <= block.rows; ++row) {
        const Index width = std::min<Index>(kQuad, block.columns - column);
        add({tiles_[row + column * rows_].values.data(), kQuad, width}, block.block(row, column, kQuad, width));
      }
    }
  }

 private:
  Index rows_;
  std::vector<Tile> tiles_;
};

}  // namespace smoothkit
