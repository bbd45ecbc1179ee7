#include "design/grid_product.h"

namespace smoothkit {
namespace {

Index overlapCount(const Margin& margin) {
  return margin.size * (2 * margin.width - 1) - margin.width * (margin.width - 1);
}

}  // namespace

// The last axis is contracted first.
double GridProduct::operations(const Piece& piece) {
  double size = 1;
  for (const Margin& margin : piece.margins) size *= margin.storedRows();
  double total = 0;
  for (auto margin = piece.margins.rbegin(); margin != piece.margins.rend(); ++margin) {
    total += size * overlapCount(*margin);
    size *= static_cast<double>(overlapCount(*margin)) / margin->storedRows();
  }
  return total;
}

bool GridProduct::suits(const Piece& piece, Index rows) {
  constexpr double kMostCellsPerRow = 4;
  constexpr double kBlasAdvantage = 2;
  constexpr double kMostCells = 1e9;
  constexpr double kFewestNonZeros = 16;
  if (piece.margins.size() < 2 || piece.grouping != kUngrouped) return false;
  double cells = 1;
  double entries = 1;
  double nonZeros = 1;
  for (const Margin& margin : piece.margins) {
    if (!margin.cubics.empty()) return false;
    cells *= margin.storedRows();
    entries *= overlapCount(margin);
    nonZeros *= margin.width;
  }
  const bool isCompact = cells > 0 && cells <= kMostCellsPerRow * rows && std::max(cells, entries) <= kMostCells;
  return isCompact && nonZeros >= kFewestNonZeros &&
         operations(piece) < kBlasAdvantage * rows * nonZeros * nonZeros / 2;
}

GridProduct::GridProduct(const Piece& piece, Index rows) : piece_(piece), cellOfRow_(rows, 0) {
  std::vector<TransformFactor> factors;
  for (const Margin& margin : piece.margins) {
    const Index stored = margin.storedRows();
    for (Index row = 0; row < rows; ++row) cellOfRow_[row] = cellOfRow_[row] * stored + margin.stored(row);
    const auto value = [&](Index storedRow, Index function) {
      const Index place = function - margin.start(storedRow);
      return place >= 0 && place < margin.width ? margin.values[storedRow * margin.width + place] : 0.0;
    };
    auto& overlaps = overlaps_.emplace_back();
    auto& products = products_.emplace_back();
    for (Index b = 0; b < margin.size; ++b) {
      for (Index a = std::max<Index>(b - margin.width + 1, 0); a < std::min(b + margin.width, margin.size); ++a) {
        overlaps.emplace_back(a, b);
        for (Index i = 0; i < stored; ++i) products.push_back(value(i, a) * value(i, b));
      }
    }
    factors.push_back({stored, length(overlaps), products});
  }
  axes_.emplace(std::move(factors), std::nullopt);
}

// Calls visit(k, row, column) for the k-th combination of overlaps and its place in the raw block.
template <typename Visit>
void GridProduct::forEachEntry(Visit visit) const {
  Index next = 0;
  const auto descend = [&](const auto& self, Index axis, Index row, Index column) -> void {
    const Index size = piece_.margins[axis].size;
    for (const auto& [a, b] : overlaps_[axis]) {
      if (axis + 1 == length(overlaps_)) {
        visit(next++, row * size + a, column * size + b);
      } else {
        self(self, axis + 1, row * size + a, column * size + b);
      }
    }
  };
  descend(descend, 0, 0, 0);
}

double GridProduct::squaredMultiplier(Index row) const {
  return piece_.multiplier.empty() ? 1 : piece_.multiplier[row] * piece_.multiplier[row];
}

void GridProduct::addCrossProduct(const double* weights, Matrix block) const {
  std::vector<double> cells(axes_->rawSize(), 0.0);
  for (Index row = 0; row < length(cellOfRow_); ++row) cells[cellOfRow_[row]] += weights[row] * squaredMultiplier(row);
  Transform::Workspace workspace;
  const double* entries = axes_->reduce({cells.data(), length(cells), 1}, workspace).data;
  forEachEntry([&](Index k, Index row, Index column) { block(row, column) += entries[k]; });
}

void GridProduct::addLeverages(ConstMatrix block, double* out) const {
  std::vector<double> entries(axes_->size());
  forEachEntry([&](Index k, Index row, Index column) { entries[k] = block(row, column); });
  Transform::Workspace workspace;
  const double* cells = axes_->expand({entries.data(), length(entries), 1}, workspace).data;
  for (Index row = 0; row < length(cellOfRow_); ++row) out[row] += cells[cellOfRow_[row]] * squaredMultiplier(row);
}

}  // namespace smoothkit
