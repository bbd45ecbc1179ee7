#include "design/level_pairs.h"

#include <numeric>

namespace smoothkit {

RowsByLevel::RowsByLevel(const Grouping& grouping) : rows(grouping.levelOfRow.size()), starts(grouping.levels + 2, 0) {
  const auto bucket = [&](Index level) { return level < 0 ? grouping.levels : level; };
  for (const Index level : grouping.levelOfRow) ++starts[bucket(level) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Index> next(starts);
  for (Index row = 0; row < length(rows); ++row) rows[next[bucket(grouping.levelOfRow[row])]++] = row;
}

LevelPairs::LevelPairs(const Grouping* first, const Grouping* second)
    : first_(first), second_(second), count_(first ? first->levels : 1) {
  if (!crossed()) return;
  const RowsByLevel sorted(*first);
  pairOfRow_.assign(sorted.rows.size(), -1);
  std::vector<std::int32_t> latestPair(second->levels, -1);
  for (Index level = 0; level < first->levels; ++level) {
    starts_.push_back(length(firstLevel_));
    for (Index at = sorted.starts[level]; at < sorted.starts[level + 1]; ++at) {
      const Index row = sorted.rows[at];
      const std::int32_t other = second->levelOfRow[row];
      if (other < 0) continue;
      if (latestPair[other] < starts_.back()) {
        latestPair[other] = length(firstLevel_);
        firstLevel_.push_back(level);
        secondLevel_.push_back(other);
      }
      pairOfRow_[row] = latestPair[other];
    }
  }
  count_ = length(firstLevel_);
  starts_.push_back(count_);
}

void LevelPairs::lookUp(Integers rows, Index base, std::int32_t* pairs) const {
  if (first_ == nullptr) {
    std::fill_n(pairs, rows.size(), 0);
    return;
  }
  const Integers pairOfRow = crossed() ? Integers(pairOfRow_) : first_->levelOfRow;
  for (Index i = 0; i < length(rows); ++i) pairs[i] = pairOfRow[rows[i]] - base;
}

}  // namespace smoothkit
