#pragma once

#include "kernels/operations.h"

namespace smoothkit {

// Special functions whose derivatives have no closed form. Each operation gives all the derivatives up to its order,
// in all its operands, in the order of a jet's terms (kernels/jet.h).
std::span<const Operation> seriesOperations();

}  // namespace smoothkit
