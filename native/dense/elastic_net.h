#pragma once

#include "dense/matrix.h"

// Minimizes ½ β'Gβ − h'β + λ Σ [mix s_j |β_j| + ½ (1 − mix) s_j² β_j²] within bounds, for each of some falling λ, by
// coordinate descent (Friedman, Hastie and Tibshirani 2010). Columns with no penalty and no bounds are eliminated
// first, so least squares is solved exactly, and an intercept does not slow the descent.
namespace smoothkit {

struct ElasticNet {
  Matrix gram;     // Symmetric, with both triangles. It is overwritten.
  Values moments;  // h, likewise.
  Values scales;   // s
  Values lower;
  Values upper;
  double mix;
  double tolerance;  // Of a change of β_j, times the root of G_jj.
  bool areShares;    // Whether the λs are given as shares of the least that leaves nothing. They are then replaced.
  bool isWarm;       // Whether each column of the path starts from itself, and not from the one before.
  Values lambdas;
  Matrix path;
  Values misfits;  // β'Gβ − 2 h'β, for each λ.
};

void solveElasticNet(const ElasticNet& problem);

}  // namespace smoothkit
