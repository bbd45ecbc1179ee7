#pragma once

#include <functional>

#include "support/basics.h"

namespace smoothkit {

struct Range {
  Index begin;
  Index end;

  Index size() const { return end - begin; }
};

// How many threads, at most `threads`, a job of about `operations` multiply-adds can keep busy.
int partsFor(double operations, int threads);

// The share of [0, count) that belongs to one of `parts` equal parts.
Range share(Index count, int part, int parts);

// Runs every part, each on a thread of its own, and rethrows the first exception. Work is divided by part number
// and never by timing, so results repeat exactly for a given number of parts.
void parallelFor(int parts, const std::function<void(int part)>& body);

}  // namespace smoothkit
