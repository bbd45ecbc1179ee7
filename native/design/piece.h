#pragma once

#include "design/transform.h"

namespace smoothkit {

// The values of one marginal basis. Each stored row has `width` adjacent non-zeros among `size` functions.
struct Margin {
  Index size;
  Index width;
  Integers index;   // which stored row each data row uses; if empty, its own
  Integers starts;  // the first function of each stored row; if empty, 0
  ConstValues values;
  // If not empty, a stored row is just a position t, and its four values are cubics in t. For each start, these are
  // their four constant terms, then their four linear ones, and so on. Reading one number is faster than four.
  ConstValues cubics;

  Index storedRows() const { return cubics.empty() ? length(values) / width : length(values); }
  Index stored(Index row) const { return index.empty() ? row : index[row]; }
  std::int32_t start(Index storedRow) const { return starts.empty() ? 0 : starts[storedRow]; }
};

// The coefficients of all terms that share a grouping factor: one unit of `width` coefficients for each level.
// Terms without a grouping factor form a slab of one level.
struct Slab {
  Index levels;
  Index width;
  Index firstUnit = 0;
  Index firstCoefficient = 0;
};

// The level of each row. A row at level −1 has no coefficients in the slab.
struct Grouping {
  Index levels;
  Integers levelOfRow;
};

constexpr Index kUngrouped = -1;

// One term's part in one linear predictor. Row i holds, in the unit of its level,
//     multiplier[i] · (margin₁[i] ⊗ … ⊗ margin_d[i]) T.
// Several pieces may use the same coefficients.
struct Piece {
  Index predictor;
  Index slab;
  Index offset;  // of the term's coefficients within a unit
  Index grouping;
  ConstValues multiplier;  // if empty, 1
  std::vector<Margin> margins;
  Transform transform;
};

}  // namespace smoothkit
