#pragma once

#include "sparse/core.h"

namespace smoothkit {

enum class Solver {
  Automatic,
  Dense,       // LAPACK for everything
  Supernodal,  // CHOLMOD for everything
  LeavesThenDense,
  LeavesThenSupernodal,
};

// The leading units that meet no other of their kind, such as the levels of the largest grouping factor, are leaves.
// They can be eliminated one by one, in parallel and without fill among themselves. The other units are the core.
struct EliminationPlan {
  Index leaves;
  std::unique_ptr<Core> core;
};

EliminationPlan planElimination(const BlockPattern& pattern, Solver solver, int threads);

}  // namespace smoothkit
