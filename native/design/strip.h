#pragma once

#include <array>

#include "design/piece.h"

namespace smoothkit {

// Rows are expanded this many at a time, so that a chunk of every strip stays in the cache.
constexpr Index kChunkRows = 128;

// Some raw rows of a strip. Each is `runs` runs of `width` adjacent non-zeros, in rising order of position.
struct Chunk {
  Index rows = 0;
  Index runs = 0;
  Index width = 0;
  std::vector<std::int32_t> starts;  // row by row, then run by run
  std::vector<double> values;
  std::vector<std::int32_t> levels;
  std::vector<std::int32_t> spareStarts;
  // After findMoves(): whether each row may have another level, or a run in another place, than the row before.
  std::array<std::uint8_t, kChunkRows> moves{};

  void findMoves();
  ConstMatrix asColumns() const { return {values.data(), runs * width, rows}; }
};

// Pieces side by side that the row kernels can treat as one: they share predictor, slab, grouping and run width.
// Dense pieces join into a single wide run, which suits BLAS.
class Strip {
 public:
  struct Member {
    const Piece* piece;
    Index rawOffset;
  };

  // A piece on a grid keeps its strip to itself.
  Strip(const Piece& first, Integers levelOfRow, bool isOnGrid);

  bool accepts(const Piece& piece) const;
  void append(const Piece& piece);

  const std::vector<Member>& members() const { return members_; }
  Index predictor() const { return members_.front().piece->predictor; }
  Index slab() const { return members_.front().piece->slab; }
  Index grouping() const { return members_.front().piece->grouping; }
  Index rawSize() const { return rawSize_; }
  Index nonZeros() const { return runs_ * width_; }
  bool isOnGrid() const { return isOnGrid_; }
  Index runWidth() const { return width_; }

  void expand(Integers rows, Chunk& chunk) const;

 private:
  std::vector<Member> members_;
  Integers levelOfRow_;
  bool isOnGrid_;
  bool dense_;
  Index rawSize_ = 0;
  Index runs_ = 0;
  Index width_ = 0;
};

}  // namespace smoothkit
