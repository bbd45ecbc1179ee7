#pragma once

#include "dense/matrix.h"

// The normal distribution N(P⁻¹ g, P⁻¹) of a Newton step, for many small blocks side by side. Each block has a column
// of `gradients` and of `steps`, and a square of `precisions`, which is overwritten. Log-densities lack their constant,
// and are NaN where P is not positive definite.
namespace smoothkit {

struct NewtonProposals {
  Matrix precisions;
  ConstMatrix gradients;
  Matrix steps;
  Values logDensities;
};

// Turns steps that are standard normal into draws.
void drawNewtonSteps(const NewtonProposals& proposals);

// The densities of given steps, which are overwritten.
void weighNewtonSteps(const NewtonProposals& proposals);

}  // namespace smoothkit
