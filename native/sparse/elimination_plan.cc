#include "sparse/elimination_plan.h"

namespace smoothkit {
namespace {

// Up to this size a dense factorization takes well under a millisecond, and yields the whole inverse.
constexpr Index kAlwaysDense = 160;

// Fewer leaves than this are not worth a stage of their own.
constexpr Index kFewestLeaves = 4;

// A dense factorization is about this much faster for each operation than CHOLMOD's.
constexpr double kDenseAdvantage = 5;

Index countLeaves(const BlockPattern& pattern) {
  Index firstTouched = pattern.units();
  Index leaves = 0;
  for (; leaves < firstTouched; ++leaves) {
    const auto below = pattern.linksBelow(leaves);
    if (!below.empty()) firstTouched = std::min<Index>(firstTouched, below.front().unit);
  }
  return leaves;
}

// The blocks of the core, with the fill that links any two units that share a leaf.
UnitPairs corePairs(const BlockPattern& pattern, Index leaves) {
  const Index units = pattern.units() - leaves;
  std::vector<std::vector<std::int32_t>> leavesTouching(units);
  for (Index leaf = 0; leaf < leaves; ++leaf) {
    for (const auto link : pattern.linksBelow(leaf)) leavesTouching[link.unit - leaves].push_back(leaf);
  }
  UnitPairs pairs;
  std::vector<Index> lastSeenIn(units, -1);
  for (Index column = 0; column < units; ++column) {
    const auto visit = [&](Index unit) {
      for (const auto link : pattern.linksBelow(unit)) {
        const Index row = link.unit - leaves;
        if (row <= column || lastSeenIn[row] == column) continue;
        lastSeenIn[row] = column;
        pairs.add(row, column);
      }
    };
    visit(leaves + column);
    for (const Index leaf : leavesTouching[column]) visit(leaf);
  }
  return pairs;
}

std::unique_ptr<Core> chooseCore(const BlockPattern& pattern, Index leaves, Solver solver, int threads) {
  std::vector<std::int32_t> unitSizes;
  for (Index unit = leaves; unit < pattern.units(); ++unit) unitSizes.push_back(pattern.width(unit));
  auto dense = makeDenseCore(unitSizes, threads);
  const Index size = pattern.size() - pattern.start(leaves);
  const bool automatic = solver == Solver::Automatic;
  if (solver == Solver::Dense || solver == Solver::LeavesThenDense || size <= (automatic ? kAlwaysDense : 0)) {
    return dense;
  }
  const UnitPairs pairs = corePairs(pattern, leaves);
  BlockPattern filled(unitSizes, pairs.first, pairs.second);
  if (automatic && filled.valueCount() * kDenseAdvantage > dense->valueCount()) return dense;
  auto sparse = makeSupernodalCore(std::move(filled), threads);
  const bool denseIsFaster = sparse->operations() * kDenseAdvantage > dense->operations();
  return automatic && denseIsFaster ? std::move(dense) : std::move(sparse);
}

}  // namespace

EliminationPlan planElimination(const BlockPattern& pattern, Solver solver, int threads) {
  Index leaves = solver == Solver::Dense || solver == Solver::Supernodal ? 0 : countLeaves(pattern);
  if (solver == Solver::Automatic && (pattern.size() <= kAlwaysDense || leaves < kFewestLeaves)) leaves = 0;
  return {leaves, chooseCore(pattern, leaves, solver, threads)};
}

}  // namespace smoothkit
