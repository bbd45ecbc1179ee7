#include "sparse/block_pattern.h"

#include <limits>
#include <numeric>

#include "dense/blas.h"

namespace smoothkit {
namespace {

// y[rows] += B x[columns] and y[columns] += B' x[rows], for one column of an off-diagonal block B.
SMOOTHKIT_INLINE double multiplyBothWays(const double* column, Index count, const double* x, double weight, double* y) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < count; ++i) {
    y[i] += column[i] * weight;
    sum += column[i] * x[i];
  }
  return sum;
}

SMOOTHKIT_VECTORIZED void multiplyPanel(const BlockPattern& pattern, Index unit, ConstMatrix panel, const double* x,
                                        double* y) {
  for (Index j = 0; j < panel.columns; ++j) {
    const Index own = pattern.start(unit) + j;
    double sum = panel(j, j) * x[own];
    sum += multiplyBothWays(panel.column(j) + j + 1, panel.columns - j - 1, x + own + 1, x[own], y + own + 1);
    for (const auto [other, row] : pattern.linksBelow(unit)) {
      const Index first = pattern.start(other);
      sum += multiplyBothWays(&panel(row, j), pattern.width(other), x + first, x[own], y + first);
    }
    y[own] += sum;
  }
}

}  // namespace

BlockPattern::BlockPattern(Integers unitSizes, Integers first, Integers second) : unitStart_{0}, panelStart_{0} {
  require(first.size() == second.size(), "pattern: the two lists of units differ in length");
  requireWithin(first, 0, length(unitSizes), "pattern: a unit is out of range");
  requireWithin(second, 0, length(unitSizes), "pattern: a unit is out of range");
  for (const std::int32_t unitSize : unitSizes) {
    require(unitSize > 0, "pattern: a unit is empty");
    unitStart_.push_back(unitStart_.back() + unitSize);
  }
  require(size() <= std::numeric_limits<std::int32_t>::max(), "pattern: too many coefficients");
  unitOfCoefficient_.resize(size());
  collectLinks(first, second);
  for (Index unit = 0; unit < units(); ++unit) {
    std::fill_n(unitOfCoefficient_.begin() + start(unit), width(unit), static_cast<std::int32_t>(unit));
    std::int32_t row = 0;
    for (Index link = linkStart_[unit]; link < linkStart_[unit + 1]; ++link) {
      links_[link].row = row;
      row += unitSizes[links_[link].unit];
    }
    heights_.push_back(row);
    panelStart_.push_back(panelStart_.back() + row * width(unit));
  }
}

// Buckets the pairs by column, then sorts each bucket and removes its repeats.
void BlockPattern::collectLinks(Integers first, Integers second) {
  std::vector<Index> bucketStart(units() + 1, 0);
  for (Index k = 0; k < length(first); ++k) ++bucketStart[std::min(first[k], second[k]) + 1];
  std::partial_sum(bucketStart.begin(), bucketStart.end(), bucketStart.begin());
  std::vector<std::int32_t> rows(first.size());
  std::vector<Index> next(bucketStart);
  for (Index k = 0; k < length(first); ++k) rows[next[std::min(first[k], second[k])]++] = std::max(first[k], second[k]);

  linkStart_.push_back(0);
  for (Index unit = 0; unit < units(); ++unit) {
    const std::span bucket(rows.begin() + bucketStart[unit], rows.begin() + bucketStart[unit + 1]);
    std::sort(bucket.begin(), bucket.end());
    links_.push_back({static_cast<std::int32_t>(unit), 0});
    for (const std::int32_t row : bucket) {
      if (row != links_.back().unit) links_.push_back({row, 0});
    }
    linkStart_.push_back(length(links_));
  }
}

const BlockPattern::Link* BlockPattern::findLink(Index rowUnit, Index columnUnit) const {
  const auto column = links(columnUnit);
  const auto link = std::ranges::lower_bound(column, rowUnit, {}, &Link::unit);
  return link != column.end() && link->unit == rowUnit ? &*link : nullptr;
}

BlockAddress BlockPattern::locate(Index rowUnit, Index columnUnit) const {
  const Link* link = findLink(rowUnit, columnUnit);
  require(link != nullptr, "pattern: a block is outside the pattern");
  return {panelStart_[columnUnit] + link->row, height(columnUnit)};
}

// A unit that is d further on lies at most d links further on, and in a panel that has filled in, not much less.
// So the search goes back from there, in doubling steps.
void BlockPattern::locateDownwards(std::span<const Link> blocks, Index shift, std::span<Index> offsets) const {
  const Index column = blocks.front().unit - shift;
  const auto own = links(column);
  Index found = 0;
  for (Index k = 0; k < length(blocks); ++k) {
    const Index unit = blocks[k].unit - shift;
    Index high = std::clamp(found + unit - own[found].unit, found, length(own) - 1);
    Index low = high;
    for (Index step = 1; low > found && own[low].unit > unit; step *= 2) {
      high = low;
      low = std::max(low - step, found);
    }
    found = std::ranges::lower_bound(own.begin() + low, own.begin() + high, unit, {}, &Link::unit) - own.begin();
    require(own[found].unit == unit, "pattern: a block is missing");
    offsets[k] = panelStart_[column] + own[found].row;
  }
}

Index BlockPattern::position(Index row, Index column) const {
  if (row < column) std::swap(row, column);
  require(column >= 0 && row < size(), "pattern: a coefficient is out of range");
  const BlockAddress block = locate(unitOf(row), unitOf(column));
  return block.offset + (row - start(unitOf(row))) + (column - start(unitOf(column))) * block.stride;
}

UnitPairs BlockPattern::pairs() const {
  UnitPairs result;
  for (Index unit = 0; unit < units(); ++unit) {
    for (const Link link : linksBelow(unit)) result.add(link.unit, unit);
  }
  return result;
}

void BlockPattern::multiply(ConstValues values, ConstValues x, Values y) const {
  require(length(values) == valueCount(), "pattern: wrong number of values");
  require(length(x) == size() && length(y) == size(), "pattern: wrong vector length");
  std::ranges::fill(y, 0.0);
  for (Index unit = 0; unit < units(); ++unit)
    multiplyPanel(*this, unit, panel(values.data(), unit), x.data(), y.data());
}

double BlockPattern::traceOfProduct(ConstValues a, ConstValues b) const {
  require(length(a) == valueCount() && length(b) == valueCount(), "pattern: wrong number of values");
  long double trace = 0;
  for (Index unit = 0; unit < units(); ++unit) {
    const ConstMatrix left = panel(a.data(), unit);
    const ConstMatrix right = panel(b.data(), unit);
    for (Index j = 0; j < left.columns; ++j) {
      const double below = std::inner_product(left.column(j) + j + 1, left.column(j + 1), right.column(j) + j + 1, 0.0);
      trace += left(j, j) * right(j, j) + 2 * below;
    }
  }
  return static_cast<double>(trace);
}

void BlockPattern::addOuterProduct(ConstMatrix left, ConstMatrix right, Values values) const {
  require(
      left.rows == size() && right.rows == size() && left.columns == right.columns && length(values) == valueCount(),
      "pattern: the shapes do not agree");
  for (Index unit = 0; unit < units(); ++unit) {
    const ConstMatrix own = right.rowRange(start(unit), width(unit));
    for (const Link link : links(unit)) {
      smoothkit::multiply(1, left.rowRange(start(link.unit), width(link.unit)), transposed(own), 1,
                          panel(values.data(), unit).rowRange(link.row, width(link.unit)));
    }
  }
}

void BlockPattern::embed(ConstValues values, const BlockPattern& wider, Values widerValues) const {
  require(wider.unitStart_ == unitStart_, "pattern: the units differ");
  require(length(values) == valueCount() && length(widerValues) == wider.valueCount(),
          "pattern: wrong number of values");
  for (Index unit = 0; unit < units(); ++unit) {
    for (const auto [other, row] : links(unit)) {
      const BlockAddress to = wider.locate(other, unit);
      copy(panel(values.data(), unit).rowRange(row, width(other)),
           {widerValues.data() + to.offset, width(other), width(unit), to.stride});
    }
  }
}

}  // namespace smoothkit
