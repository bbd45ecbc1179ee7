#pragma once

#include <vector>

#include "dense/matrix.h"

namespace smoothkit {

// Pairs of units, in any order and with any repeats.
struct UnitPairs {
  std::vector<std::int32_t> first;
  std::vector<std::int32_t> second;

  void add(Index a, Index b) {
    first.push_back(static_cast<std::int32_t>(a));
    second.push_back(static_cast<std::int32_t>(b));
  }
};

// Where a block lies among a matrix's values.
struct BlockAddress {
  Index offset;
  Index stride;
};

// The layout of a symmetric block-sparse matrix, shared by X'WX, the penalized Hessian and its selected inverse.
//
// Coefficients come in consecutive units, such as all those of one subject. Two units meet in a dense block or not
// at all. Each unit has a column-major panel: its diagonal block (only the lower triangle counts), then its blocks
// with later units, in order. The values are the panels, one after another.
class BlockPattern {
 public:
  // One block of a panel.
  struct Link {
    std::int32_t unit;
    std::int32_t row;  // where the block starts within the panel
  };

  BlockPattern(Integers unitSizes, Integers first, Integers second);

  Index units() const { return length(unitStart_) - 1; }
  Index size() const { return unitStart_.back(); }
  Index valueCount() const { return panelStart_.back(); }
  Index start(Index unit) const { return unitStart_[unit]; }
  Index width(Index unit) const { return unitStart_[unit + 1] - unitStart_[unit]; }
  Index height(Index unit) const { return heights_[unit]; }
  Index panelOffset(Index unit) const { return panelStart_[unit]; }
  Index unitOf(Index coefficient) const { return unitOfCoefficient_[coefficient]; }

  std::span<const Link> links(Index unit) const {
    return {links_.data() + linkStart_[unit], links_.data() + linkStart_[unit + 1]};
  }
  std::span<const Link> linksBelow(Index unit) const { return links(unit).subspan(1); }

  template <typename Element>
  MatrixView<Element> panel(Element* values, Index unit) const {
    return {values + panelStart_[unit], height(unit), width(unit)};
  }

  bool contains(Index rowUnit, Index columnUnit) const { return findLink(rowUnit, columnUnit) != nullptr; }

  // The block of rowUnit >= columnUnit, which must be in the pattern.
  BlockAddress locate(Index rowUnit, Index columnUnit) const;

  // The offsets of several blocks of one column, which is much quicker than finding each. They start with the diagonal
  // block, and go in rising order. The numbers of their units are too high by `shift`.
  void locateDownwards(std::span<const Link> blocks, Index shift, std::span<Index> offsets) const;

  // The position among the values of an entry, or of its mirror image.
  Index position(Index row, Index column) const;

  // The blocks below the diagonal.
  UnitPairs pairs() const;

  // y = A x
  void multiply(ConstValues values, ConstValues x, Values y) const;

  // tr(A B)
  double traceOfProduct(ConstValues a, ConstValues b) const;

  // Adds the entries of L R' that lie on the pattern.
  void addOuterProduct(ConstMatrix left, ConstMatrix right, Values values) const;

  // Copies a matrix into a pattern with the same units and at least the same blocks.
  void embed(ConstValues values, const BlockPattern& wider, Values widerValues) const;

 private:
  const Link* findLink(Index rowUnit, Index columnUnit) const;
  void collectLinks(Integers first, Integers second);

  std::vector<Index> unitStart_;
  std::vector<std::int32_t> unitOfCoefficient_;
  std::vector<Index> linkStart_;
  std::vector<Link> links_;
  std::vector<std::int32_t> heights_;
  std::vector<Index> panelStart_;
};

}  // namespace smoothkit
