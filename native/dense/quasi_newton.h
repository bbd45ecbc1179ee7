#pragma once

#include "dense/matrix.h"

// Limited-memory quasi-Newton matrices in compact form, B = B₀ + Q N⁻¹ Q' (Byrd, Nocedal and Schnabel 1994).
// Q has a few columns for each pair of a step s and the change y that it made in a gradient.
namespace smoothkit {

// One column for each pair, the oldest first.
struct Pairs {
  ConstMatrix steps;
  ConstMatrix changes;
  ConstMatrix baseChanges;  // B₀ s
};

struct CompactForm {
  Matrix basis;   // Q
  Matrix middle;  // N
};

// Q has one column for each pair under SR1, and two under BFGS.
void compactSr1(const Pairs& pairs, const CompactForm& form);
void compactBfgs(const Pairs& pairs, const CompactForm& form);

// The eigenvalues σ of Q N⁻¹ Q' relative to a positive definite M, given M⁻¹ Q, with eigenvectors P scaled to
// P' M P = I (MSSM paper, App. D, where M is a multiple of the identity). Then
//
//     (M + Q N⁻¹ Q')⁻¹ = M⁻¹ − P diag(σ / (1 + σ)) P'.
//
// Only matrices as small as N are decomposed. Where Q lacks full rank, the spare σ are zero.
void implicitEigen(ConstMatrix basis, ConstMatrix middle, ConstMatrix solvedBasis, Matrix vectors, Values values);

}  // namespace smoothkit
