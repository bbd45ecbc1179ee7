#include "design/strip.h"

#include <array>

#include "design/quad.h"

namespace smoothkit {
namespace {

Index nonZerosOf(const Piece& piece) {
  Index count = 1;
  for (const Margin& margin : piece.margins) count *= margin.width;
  return count;
}

// The zeros of a very narrow piece, such as a factor with three levels, cost less than skipping them would.
bool treatAsDense(const Piece& piece) {
  return piece.transform.rawSize() <= kQuad || nonZerosOf(piece) == piece.transform.rawSize();
}

Index runWidthOf(const Piece& piece) {
  return piece.margins.empty() ? 1 : piece.margins.back().width;
}

// Where one piece's runs go, within rows of `runStride` runs and `valueStride` values.
struct Target {
  std::int32_t* starts;
  Index runStride;
  double* values;
  Index valueStride;
  std::int32_t rawOffset;
};

struct Stage {
  Index runs;
  bool isBare;  // nothing has been written yet, and nothing multiplies the margin
  bool isLast;
};

// Multiplies each of the `runs` values that a row has so far by the margin's row, which makes each into a run.
// It works backwards and in place, since its output covers its input. A margin that is not the last then splits
// its runs into single values again, ready for the next.
template <int FixedWidth, bool IsCubic>
SMOOTHKIT_INLINE void multiplyByMargin(const Margin margin, Integers rows, const Stage stage, const Target to) {
  const auto [runs, isBare, isLast] = stage;
  const Index width = FixedWidth > 0 ? FixedWidth : margin.width;
  for (Index i = 0; i < length(rows); ++i) {
    const Index stored = margin.stored(rows[i]);
    const std::int32_t start = margin.start(stored);
    const double* from = margin.values.data() + stored * (IsCubic ? 1 : width);
    Quad own = {};
    if constexpr (IsCubic) {
      const double* powers = margin.cubics.data() + start * kQuad * kQuad;
      const double t = *from;
      own = quadAt(powers) +
            t * (quadAt(powers + kQuad) + t * (quadAt(powers + 2 * kQuad) + t * quadAt(powers + 3 * kQuad)));
    } else if constexpr (FixedWidth == kQuad) {
      own = quadAt(from);
    }
    std::int32_t* starts = to.starts + i * to.runStride;
    double* values = to.values + i * to.valueStride;
    for (Index run = runs - 1; run >= 0; --run) {
      const double scale = isBare ? 1 : values[run];
      const auto first = static_cast<std::int32_t>(isBare ? start : starts[run] * margin.size + start);
      if constexpr (FixedWidth == kQuad) {
        quadAt(values + run * kQuad) = scale * own;
      } else {
        for (Index k = 0; k < width; ++k) values[run * width + k] = scale * from[k];
      }
      if (isLast) {
        starts[run] = to.rawOffset + first;
      } else {
        for (Index k = 0; k < width; ++k) starts[run * width + k] = first + k;
      }
    }
  }
}

SMOOTHKIT_INLINE void applyMargin(const Margin& margin, Integers rows, Stage stage, const Target& to) {
  if (!margin.cubics.empty()) return multiplyByMargin<kQuad, true>(margin, rows, stage, to);
  if (margin.width == kQuad) return multiplyByMargin<kQuad, false>(margin, rows, stage, to);
  if (margin.width == 1) return multiplyByMargin<1, false>(margin, rows, stage, to);
  multiplyByMargin<0, false>(margin, rows, stage, to);
}

// The row-wise Kronecker product of the multiplier and the margins.
SMOOTHKIT_VECTORIZED void expandRuns(const Piece& piece, Integers rows, const Target to) {
  const ConstValues multiplier = piece.multiplier;
  // The usual case has a copy of the loop in which the stage is known.
  if (multiplier.empty() && piece.margins.size() == 1)
    return applyMargin(piece.margins.front(), rows, {1, true, true}, to);
  for (Index i = 0; i < length(rows); ++i) {
    to.starts[i * to.runStride] = 0;
    to.values[i * to.valueStride] = multiplier.empty() ? 1 : multiplier[rows[i]];
  }
  Index runs = 1;
  for (const Margin& margin : piece.margins) {
    applyMargin(margin, rows, {runs, false, &margin == &piece.margins.back()}, to);
    runs *= margin.width;
  }
}

// Writes a piece's rows, zeros included, into the columns of `dense`.
void expandDensely(const Piece& piece, Integers rows, Matrix dense, std::vector<std::int32_t>& starts) {
  if (piece.margins.empty() && piece.multiplier.empty()) {
    for (Index i = 0; i < length(rows); ++i) dense(0, i) = 1;
    return;
  }
  const Index nonZeros = nonZerosOf(piece);
  const Index width = runWidthOf(piece);
  const Index runs = nonZeros / width;
  if (length(starts) < runs * length(rows)) starts.resize(runs * length(rows));
  if (nonZeros == dense.rows) return expandRuns(piece, rows, {starts.data(), runs, dense.data, dense.stride, 0});

  std::array<double, kQuad * kChunkRows> values;  // only a narrow piece has zeros to write
  expandRuns(piece, rows, {starts.data(), runs, values.data(), nonZeros, 0});
  for (Index k = 0; k < dense.rows; ++k) {
    for (Index i = 0; i < length(rows); ++i) dense(k, i) = 0;
  }
  for (Index i = 0; i < length(rows); ++i) {
    for (Index run = i * runs; run < (i + 1) * runs; ++run) {
      for (Index k = 0; k < width; ++k) dense(starts[run] + k, i) = values[run * width + k];
    }
  }
}

}  // namespace

Strip::Strip(const Piece& first, Integers levelOfRow, bool isOnGrid)
    : levelOfRow_(levelOfRow), isOnGrid_(isOnGrid), dense_(treatAsDense(first)) {
  append(first);
}

bool Strip::accepts(const Piece& piece) const {
  const bool samePlace = piece.predictor == predictor() && piece.slab == slab() && piece.grouping == grouping();
  return !isOnGrid_ && samePlace && treatAsDense(piece) == dense_ && (dense_ || runWidthOf(piece) == width_);
}

void Strip::append(const Piece& piece) {
  members_.push_back({&piece, rawSize_});
  rawSize_ += piece.transform.rawSize();
  width_ = dense_ ? rawSize_ : runWidthOf(piece);
  runs_ = dense_ ? 1 : runs_ + nonZerosOf(piece) / width_;
}

void Strip::expand(Integers rows, Chunk& chunk) const {
  chunk.rows = length(rows);
  chunk.runs = runs_;
  chunk.width = width_;
  // A chunk serves one strip. A dense one leaves the starts at zero, and an ungrouped one the levels.
  chunk.starts.resize(kChunkRows * runs_);
  chunk.values.resize(kChunkRows * nonZeros());
  chunk.levels.resize(kChunkRows);
  if (!levelOfRow_.empty()) {
    for (Index i = 0; i < length(rows); ++i) chunk.levels[i] = levelOfRow_[rows[i]];
  }
  Index run = 0;
  for (const auto [piece, rawOffset] : members_) {
    if (dense_) {
      const Matrix own(chunk.values.data() + rawOffset, piece->transform.rawSize(), chunk.rows, width_);
      expandDensely(*piece, rows, own, chunk.spareStarts);
      continue;
    }
    const auto offset = static_cast<std::int32_t>(rawOffset);
    expandRuns(*piece, rows,
               {chunk.starts.data() + run, runs_, chunk.values.data() + run * width_, nonZeros(), offset});
    run += nonZerosOf(*piece) / width_;
  }
}

// Once most rows have moved, the rest are assumed to.
void Chunk::findMoves() {
  constexpr Index kEnoughToJudge = 12;
  moves.fill(1);
  moves[0] = 0;
  for (Index i = 1, count = 0; i < rows && (count < kEnoughToJudge || 2 * count < i); ++i) {
    std::int32_t difference = levels[i] ^ levels[i - 1];
    for (Index run = i * runs; run < (i + 1) * runs; ++run) difference |= starts[run] ^ starts[run - runs];
    moves[i] = difference != 0;
    count += moves[i];
  }
}

}  // namespace smoothkit
