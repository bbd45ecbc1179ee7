#pragma once

#include "dense/matrix.h"

// A panel is a tall slice of a symmetric matrix or of its Cholesky factor: a square block on the diagonal, above
// the rows that are not zero below it. Dense blocks, groups and supernodes are all panels, and share these steps.
namespace smoothkit {

// [A11; A21] becomes [L11; L21]. False if A11 is not positive definite.
[[nodiscard]] bool factorPanel(Matrix panel, int threads = 1);

// Takahashi's recurrence for Z = A⁻¹. Given Z22, the inverse on the panel's lower rows (both triangles),
//   U = L21 L11⁻¹,   Z21 = −Z22 U,   Z11 = (L11 L11')⁻¹ − U' Z21.
void invertPanel(ConstMatrix factor, ConstMatrix inverseBelow, Matrix inverse, Scratch& scratch, int threads = 1);

// Twice the sum of the logarithms of the panel's diagonal: its share of log|A|.
double panelLogDeterminant(ConstMatrix factor);

// The lower triangle of A becomes its Cholesky factor. False if A is not positive definite.
[[nodiscard]] bool factorDense(Matrix matrix, int threads);

// Both triangles of A⁻¹, from the factor.
void invertDense(ConstMatrix factor, Matrix inverse, int threads);

}  // namespace smoothkit
