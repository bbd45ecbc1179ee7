#pragma once

#include "dense/matrix.h"

namespace smoothkit {

// The lower triangle of a sparse symmetric matrix.
struct Triplets {
  Integers rows;
  Integers columns;
  ConstValues values;
};

// traces(j, k) = tr(V S_j V S_k), for a dense symmetric V whose first row has the index `first`.
void traceProducts(ConstMatrix v, Index first, std::span<const Triplets> matrices, Matrix traces);

}  // namespace smoothkit
