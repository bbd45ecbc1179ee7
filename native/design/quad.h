#pragma once

#include "support/basics.h"

namespace smoothkit {

// The runs of a cubic B-spline are four wide: one vector register. A Quad may be unaligned, and may alias doubles.
constexpr int kQuad = 4;
using Quad [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;

SMOOTHKIT_INLINE const Quad& quadAt(const double* first) {
  return *reinterpret_cast<const Quad*>(first);
}

SMOOTHKIT_INLINE Quad& quadAt(double* first) {
  return *reinterpret_cast<Quad*>(first);
}

}  // namespace smoothkit
