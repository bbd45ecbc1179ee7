#pragma once

#include <vector>

#include "support/basics.h"

namespace smoothkit {

// A matrix by compressed columns, with sorted rows.
struct SparseColumns {
  Index rows = 0;
  std::vector<Index> starts{0};
  std::vector<Index> rowIndices;
  std::vector<double> values;

  Index columns() const { return length(starts) - 1; }
};

struct Dependence {
  // Columns that the earlier ones explain to within rounding.
  std::vector<std::int32_t> aliased;
  // Columns that they nearly explain. For each, `combinations` holds weights v over all the columns, such that X v
  // is what the column adds to the earlier ones.
  std::vector<std::int32_t> nearlyAliased;
  std::vector<double> combinations;
};

// Finds dependent columns by sparse QR with Heath's (1982) rank test, preferring earlier columns to later ones.
Dependence findDependence(SparseColumns matrix);

}  // namespace smoothkit
