#pragma once

#include "dense/matrix.h"

namespace smoothkit {

// For vectors too short to repay a call of the BLAS.
double dotProduct(const double* a, const double* b, Index count);

// wide' × few, in one pass over `wide`. BLAS would first copy it, which costs more than so few products do.
void columnProducts(ConstMatrix wide, ConstMatrix few, Matrix out, int threads);

}  // namespace smoothkit
