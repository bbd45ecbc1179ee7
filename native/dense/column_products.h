#pragma once

#include "dense/matrix.h"

namespace smoothkit {

// wide' × few, in one pass over `wide`. BLAS would first copy it, which costs more than so few products do.
void columnProducts(ConstMatrix wide, ConstMatrix few, Matrix out, int threads);

}  // namespace smoothkit
