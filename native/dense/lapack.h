#pragma once

#include <string>

#include "dense/matrix.h"

namespace smoothkit {

// A symmetric matrix becomes its eigenvectors, in order of rising eigenvalue.
void symmetricEigen(Matrix matrix, Values eigenvalues);

// B becomes A⁻¹ B, and A its LU factors. False if A is singular.
[[nodiscard]] bool solveGeneral(Matrix a, Matrix b);

// OpenBLAS's version and the kernel that it chose for this processor.
std::string blasDescription();

}  // namespace smoothkit
