#include "design/design.h"

#include <array>
#include <limits>
#include <numeric>

#include "design/grid_product.h"
#include "design/quad.h"
#include "design/row_kernels.h"

namespace smoothkit {
namespace {

constexpr Index kLargestCount = std::numeric_limits<std::int32_t>::max();

// Fetching a row's value costs about this many multiply-adds.
constexpr double kCostOfANonZero = 4;

void validateMargin(const Margin& margin, Index rows) {
  require(margin.width > 0 && margin.width <= margin.size, "design: a margin's width is out of range");
  const bool isCubic = !margin.cubics.empty();
  require(!isCubic || (margin.width == kQuad && length(margin.cubics) == (margin.size - kQuad + 1) * kQuad * kQuad),
          "design: wrong number of cubics");
  require(isCubic || length(margin.values) % margin.width == 0, "design: a margin's values do not fill whole rows");
  const Index stored = margin.storedRows();
  require(margin.index.empty() ? stored >= rows : length(margin.index) == rows, "design: a margin has too few rows");
  require(margin.starts.empty() || length(margin.starts) == stored, "design: wrong number of starts");
  requireWithin(margin.index, 0, stored, "design: a row index is out of range");
  requireWithin(margin.starts, 0, margin.size - margin.width + 1, "design: a start is out of range");
}

}  // namespace

Design::Design(Index rows, Index predictors, std::vector<Slab> slabs, std::vector<Grouping> groupings,
               std::vector<Piece> pieces, int threads)
    : rows_(rows),
      predictors_(predictors),
      threads_(threads),
      slabs_(std::move(slabs)),
      groupings_(std::move(groupings)),
      pieces_(std::move(pieces)) {
  require(rows >= 0 && rows <= kLargestCount && predictors > 0, "design: the shape is out of range");
  Index units = 0;
  for (Slab& slab : slabs_) {
    require(slab.levels > 0 && slab.width > 0, "design: a slab is empty");
    require(slab.levels <= (kLargestCount - size_) / slab.width, "design: too many coefficients");
    slab.firstUnit = units;
    slab.firstCoefficient = size_;
    units += slab.levels;
    size_ += slab.levels * slab.width;
  }
  for (const Grouping& grouping : groupings_) {
    require(length(grouping.levelOfRow) == rows, "design: a grouping has the wrong length");
    requireWithin(grouping.levelOfRow, -1, grouping.levels, "design: a level is out of range");
  }
  for (const Piece& piece : pieces_) {
    validate(piece);
    const auto strip = std::ranges::find_if(strips_, [&](const Strip& other) { return other.accepts(piece); });
    const bool isOnGrid = GridProduct::suits(piece, rows);
    if (strip != strips_.end() && !isOnGrid) {
      strip->append(piece);
    } else {
      strips_.emplace_back(piece, piece.grouping == kUngrouped ? Integers() : groupings_[piece.grouping].levelOfRow,
                           isOnGrid);
    }
  }
}

void Design::validate(const Piece& piece) const {
  require(piece.predictor >= 0 && piece.predictor < predictors_, "design: a predictor is out of range");
  require(piece.slab >= 0 && piece.slab < length(slabs_), "design: a slab is out of range");
  require(piece.grouping >= kUngrouped && piece.grouping < length(groupings_), "design: a grouping is out of range");
  const Slab& slab = slabs_[piece.slab];
  const Index levels = piece.grouping == kUngrouped ? 1 : groupings_[piece.grouping].levels;
  require(levels == slab.levels, "design: a grouping does not match its slab");
  require(piece.offset >= 0 && piece.offset + piece.transform.size() <= slab.width,
          "design: a piece overruns its unit");
  require(piece.multiplier.empty() || length(piece.multiplier) == rows_, "design: a multiplier has the wrong length");
  double rawSize = 1;
  for (const Margin& margin : piece.margins) {
    validateMargin(margin, rows_);
    rawSize *= margin.size;
  }
  require(rawSize == piece.transform.rawSize(), "design: the margins do not match the transform");
}

Index Design::nonZeros() const {
  Index count = 0;
  for (const Strip& strip : strips_) count += strip.nonZeros();
  return count;
}

// Calls visit(strip, its chunk, the chunk's first row).
template <typename Visit>
void Design::forEachChunk(Range rows, Visit visit) const {
  std::vector<Chunk> chunks(strips_.size());
  std::array<std::int32_t, kChunkRows> numbers;
  for (Index first = rows.begin; first < rows.end; first += kChunkRows) {
    std::iota(numbers.begin(), numbers.end(), static_cast<std::int32_t>(first));
    for (Index s = 0; s < length(strips_); ++s) {
      strips_[s].expand(Integers(numbers).first(std::min(kChunkRows, rows.end - first)), chunks[s]);
      visit(s, chunks[s], first);
    }
  }
}

int Design::vectorParts() const {
  return partsFor(kCostOfANonZero * rows_ * nonZeros(), threads_);
}

// The weights of each strip's raw functions, with one column for each level.
struct Design::RawVectors {
  explicit RawVectors(const Design& design) : storage(design.strips_.size()) {
    for (Index s = 0; s < length(storage); ++s) {
      const Strip& strip = design.strips_[s];
      ofStrip.push_back(storage[s].shape(strip.rawSize(), design.slabs_[strip.slab()].levels));
    }
  }

  std::vector<Scratch> storage;  // starts at zero
  std::vector<Matrix> ofStrip;
};

void Design::multiply(ConstValues coefficients, Values predictors) const {
  require(length(coefficients) == size_, "design: wrong number of coefficients");
  require(length(predictors) == rows_ * predictors_, "design: wrong number of rows");
  Transform::Workspace workspace;
  const RawVectors raw(*this);
  for (Index s = 0; s < length(strips_); ++s) {
    for (const auto [piece, rawOffset] : strips_[s].members()) {
      const ConstMatrix byLevel = piece->transform.expand(coefficientsOf(*piece, coefficients.data()), workspace);
      copyTransposed(byLevel, raw.ofStrip[s].rowRange(rawOffset, byLevel.columns));
    }
  }
  const Matrix out(predictors.data(), rows_, predictors_);
  const int parts = vectorParts();
  parallelFor(parts, [&](int part) {
    const Range rows = share(rows_, part, parts);
    setZero(out.rowRange(rows.begin, rows.size()));
    forEachChunk(rows, [&](Index s, const Chunk& chunk, Index first) {
      addDotProducts(chunk, raw.ofStrip[s], &out(first, strips_[s].predictor()));
    });
  });
}

void Design::multiplyTransposed(ConstValues vectors, Values out) const {
  require(length(vectors) == rows_ * predictors_, "design: wrong number of rows");
  require(length(out) == size_, "design: wrong number of coefficients");
  const ConstMatrix given(vectors.data(), rows_, predictors_);
  const int parts = vectorParts();
  std::vector<std::optional<RawVectors>> sums(parts);
  parallelFor(parts, [&](int part) {
    const RawVectors& own = sums[part].emplace(*this);
    forEachChunk(share(rows_, part, parts), [&](Index s, const Chunk& chunk, Index first) {
      addWeightedRows(chunk, &given(first, strips_[s].predictor()), own.ofStrip[s]);
    });
  });

  std::ranges::fill(out, 0.0);
  Transform::Workspace workspace;
  for (Index s = 0; s < length(strips_); ++s) {
    const Matrix raw = sums[0]->ofStrip[s];
    for (int part = 1; part < parts; ++part) add(sums[part]->ofStrip[s], raw);
    for (const auto [piece, rawOffset] : strips_[s].members()) {
      const ConstMatrix byLevel =
          piece->transform.reduce(raw.rowRange(rawOffset, piece->transform.rawSize()), workspace);
      const Matrix own = coefficientsOf(*piece, out.data());
      for (Index level = 0; level < own.columns; ++level) {
        for (Index j = 0; j < own.rows; ++j) own(j, level) += byLevel(level, j);
      }
    }
  }
}

// One product for each column. Only a badly conditioned model needs them, and only its unpenalized ones.
SparseColumns Design::columns(Integers coefficients) const {
  requireWithin(coefficients, 0, size_, "design: a coefficient is out of range");
  SparseColumns result;
  result.rows = rows_ * predictors_;
  std::vector<double> unitVector(size_, 0.0);
  std::vector<double> column(result.rows);
  for (const Index coefficient : coefficients) {
    unitVector[coefficient] = 1;
    multiply(unitVector, column);
    unitVector[coefficient] = 0;
    for (Index row = 0; row < result.rows; ++row) {
      if (column[row] == 0) continue;
      result.rowIndices.push_back(row);
      result.values.push_back(column[row]);
    }
    result.starts.push_back(length(result.values));
  }
  return result;
}

}  // namespace smoothkit
