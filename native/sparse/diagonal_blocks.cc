#include "sparse/diagonal_blocks.h"

#include <numeric>

#include "dense/blas.h"

namespace smoothkit {
namespace {

// Finds the blocks of each unit.
class BlocksByUnit {
 public:
  BlocksByUnit(const BlockPattern& pattern, std::span<const DiagonalBlock> blocks)
      : blocks_(blocks), starts_(pattern.units() + 1) {
    Index end = 0;
    for (const auto& [first, square] : blocks) {
      require(square.rows == square.columns && square.rows > 0, "blocks: one is empty, or is not square");
      require(first >= end && first <= pattern.size() - square.rows, "blocks: they overlap, or are out of range");
      end = first + square.rows;
      require(pattern.unitOf(first) == pattern.unitOf(end - 1), "blocks: one spans two units");
      ++starts_[pattern.unitOf(first) + 1];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  std::span<const DiagonalBlock> of(Index unit) const {
    return blocks_.subspan(starts_[unit], starts_[unit + 1] - starts_[unit]);
  }

 private:
  std::span<const DiagonalBlock> blocks_;
  std::vector<Index> starts_;
};

Matrix wholePanel(const BlockPattern& pattern, Values values, Index unit) {
  const Matrix panel = pattern.panel(values.data(), unit);
  mirrorLower(panel.rowRange(0, panel.columns));
  return panel;
}

}  // namespace

void applyCongruence(const BlockPattern& pattern, std::span<const DiagonalBlock> jacobian, Values a) {
  require(length(a) == pattern.valueCount(), "pattern: wrong number of values");
  const BlocksByUnit blocks(pattern, jacobian);
  Scratch scratch;
  const auto replace = [&](Matrix part, Operand left, Operand right) {
    const Matrix product = scratch.shape(part.rows, part.columns);
    multiply(1, left, right, 0, product);
    copy(product, part);
  };
  for (Index unit = 0; unit < pattern.units(); ++unit) {
    const Matrix panel = wholePanel(pattern, a, unit);
    for (const auto& [first, square] : blocks.of(unit)) {
      const Matrix columns = panel.columnRange(first - pattern.start(unit), square.rows);
      replace(columns, columns, square);
    }
    for (const auto [other, row] : pattern.links(unit)) {
      for (const auto& [first, square] : blocks.of(other)) {
        const Matrix rows = panel.rowRange(row + first - pattern.start(other), square.rows);
        replace(rows, transposed(square), rows);
      }
    }
  }
}

void blocksOfProduct(const BlockPattern& pattern, Values a, Values b, std::span<const DiagonalBlock> wanted) {
  require(length(a) == pattern.valueCount() && length(b) == pattern.valueCount(), "pattern: wrong number of values");
  const BlocksByUnit blocks(pattern, wanted);
  for (const DiagonalBlock& block : wanted) setZero(block.square);
  for (Index unit = 0; unit < pattern.units(); ++unit) {
    const Matrix left = wholePanel(pattern, a, unit);
    const Matrix right = wholePanel(pattern, b, unit);
    for (const auto& [first, square] : blocks.of(unit)) {
      const Index column = first - pattern.start(unit);
      multiply(1, transposed(left.columnRange(column, square.rows)), right.columnRange(column, square.rows), 1, square);
    }
    for (const auto [other, start] : pattern.linksBelow(unit)) {
      for (const auto& [first, square] : blocks.of(other)) {
        const Index row = start + first - pattern.start(other);
        multiply(1, left.rowRange(row, square.rows), transposed(right.rowRange(row, square.rows)), 1, square);
      }
    }
  }
}

}  // namespace smoothkit
