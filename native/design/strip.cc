#include "design/strip.h"

namespace smoothkit {
namespace {

Index nonZerosOf(const Piece& piece) {
  Index count = 1;
  for (const Margin& margin : piece.margins) count *= margin.width;
  return count;
}

// The zeros of a very narrow piece, such as a factor with three levels, cost less than skipping them would.
bool treatAsDense(const Piece& piece) {
  constexpr Index kNarrow = 4;
  return piece.transform.rawSize() <= kNarrow || nonZerosOf(piece) == piece.transform.rawSize();
}

Index runWidthOf(const Piece& piece) {
  return piece.margins.back().width;
}

// Where one piece's runs go, within rows of `runStride` runs and `valueStride` values.
struct Target {
  std::int32_t* starts;
  Index runStride;
  double* values;
  Index valueStride;
  std::int32_t rawOffset;
};

template <int FixedWidth>
SMOOTHKIT_INLINE void expandSingleMargin(const Piece& piece, Integers rows, Target to) {
  const Margin& margin = piece.margins.front();
  const Index width = FixedWidth > 0 ? FixedWidth : margin.width;
  for (Index i = 0; i < length(rows); ++i) {
    const Index stored = margin.stored(rows[i]);
    const double scale = piece.multiplier.empty() ? 1 : piece.multiplier[rows[i]];
    const double* __restrict from = margin.values.data() + stored * width;
    double* __restrict values = to.values + i * to.valueStride;
    for (Index k = 0; k < width; ++k) values[k] = scale * from[k];
    to.starts[i * to.runStride] = to.rawOffset + margin.start(stored);
  }
}

// The row-wise Kronecker product. Every margin but the last multiplies the number of runs; the last fills them.
// Each step works backwards and in place, since its output covers its input.
template <int FixedWidth>
SMOOTHKIT_INLINE void expandProduct(const Piece& piece, Integers rows, Target to) {
  const Margin& last = piece.margins.back();
  const Index width = FixedWidth > 0 ? FixedWidth : last.width;
  for (Index i = 0; i < length(rows); ++i) {
    std::int32_t* starts = to.starts + i * to.runStride;
    double* values = to.values + i * to.valueStride;
    starts[0] = 0;
    values[0] = piece.multiplier.empty() ? 1 : piece.multiplier[rows[i]];
    Index runs = 1;
    for (const Margin& margin : std::span(piece.margins).first(piece.margins.size() - 1)) {
      const Index stored = margin.stored(rows[i]);
      for (Index run = runs - 1; run >= 0; --run) {
        const double scale = values[run];
        const Index first = starts[run] * margin.size + margin.start(stored);
        for (Index k = 0; k < margin.width; ++k) {
          values[run * margin.width + k] = scale * margin.values[stored * margin.width + k];
          starts[run * margin.width + k] = first + k;
        }
      }
      runs *= margin.width;
    }
    const Index stored = last.stored(rows[i]);
    const double* __restrict from = last.values.data() + stored * width;
    for (Index run = runs - 1; run >= 0; --run) {
      const double scale = values[run];
#pragma omp simd
      for (Index k = 0; k < width; ++k) values[run * width + k] = scale * from[k];
      starts[run] = to.rawOffset + starts[run] * last.size + last.start(stored);
    }
  }
}

SMOOTHKIT_VECTORIZED void expandRuns(const Piece& piece, Integers rows, Target to) {
  const Index width = runWidthOf(piece);
  if (piece.margins.size() > 1)
    return width == 4 ? expandProduct<4>(piece, rows, to) : expandProduct<0>(piece, rows, to);
  if (width == 1) return expandSingleMargin<1>(piece, rows, to);
  return width == 4 ? expandSingleMargin<4>(piece, rows, to) : expandSingleMargin<0>(piece, rows, to);
}

// Writes a piece's rows, zeros included, into the columns of `dense`.
void expandDensely(const Piece& piece, Integers rows, Matrix dense) {
  if (piece.margins.empty()) {
    for (Index i = 0; i < length(rows); ++i) dense(0, i) = piece.multiplier.empty() ? 1 : piece.multiplier[rows[i]];
    return;
  }
  const Index nonZeros = nonZerosOf(piece);
  const Index width = runWidthOf(piece);
  const Index runs = nonZeros / width;
  std::vector<std::int32_t> starts(runs * length(rows));
  if (nonZeros == dense.rows) return expandRuns(piece, rows, {starts.data(), runs, dense.data, dense.stride, 0});

  std::vector<double> values(nonZeros * length(rows));
  expandRuns(piece, rows, {starts.data(), runs, values.data(), nonZeros, 0});
  setZero(dense);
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
  chunk.starts.resize(chunk.rows * runs_);  // a dense strip leaves these at zero
  chunk.values.resize(chunk.rows * nonZeros());
  chunk.levels.resize(chunk.rows);  // and so does an ungrouped one
  if (!levelOfRow_.empty()) {
    for (Index i = 0; i < chunk.rows; ++i) chunk.levels[i] = levelOfRow_[rows[i]];
  }
  Index run = 0;
  for (const auto [piece, rawOffset] : members_) {
    if (dense_) {
      expandDensely(*piece, rows, {chunk.values.data() + rawOffset, piece->transform.rawSize(), chunk.rows, width_});
      continue;
    }
    const auto offset = static_cast<std::int32_t>(rawOffset);
    expandRuns(*piece, rows,
               {chunk.starts.data() + run, runs_, chunk.values.data() + run * width_, nonZeros(), offset});
    run += nonZerosOf(*piece) / width_;
  }
}

}  // namespace smoothkit
