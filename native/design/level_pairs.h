#pragma once

#include "design/piece.h"
#include "support/parallel.h"

namespace smoothkit {

// The rows in order of level, those without one last. Level l has positions starts[l] to starts[l + 1].
struct RowsByLevel {
  explicit RowsByLevel(const Grouping& grouping);

  std::vector<std::int32_t> rows;
  std::vector<Index> starts;
};

// The combinations of levels that occur in two groupings, numbered in order of the first one's level.
// Each is a block of X'WX.
class LevelPairs {
 public:
  // The second grouping may be absent, or both. They may be the same.
  LevelPairs(const Grouping* first, const Grouping* second);

  Index count() const { return count_; }
  Index firstLevel(Index pair) const { return crossed() ? firstLevel_[pair] : pair; }
  Index secondLevel(Index pair) const { return crossed() ? secondLevel_[pair] : second_ ? pair : 0; }

  // The pairs whose first level is among `levels`.
  Range pairsOf(Range levels) const { return crossed() ? Range{starts_[levels.begin], starts_[levels.end]} : levels; }

  // The pair of each row, counted from `base`; negative for a row that has none.
  void lookUp(Integers rows, Index base, std::int32_t* pairs) const;

 private:
  bool crossed() const { return second_ != nullptr && second_ != first_; }

  const Grouping* first_;
  const Grouping* second_;
  Index count_;
  std::vector<std::int32_t> pairOfRow_;
  std::vector<std::int32_t> firstLevel_;
  std::vector<std::int32_t> secondLevel_;
  std::vector<Index> starts_;
};

}  // namespace smoothkit
