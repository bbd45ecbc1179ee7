#pragma once

#include <string_view>

#include "support/basics.h"

namespace smoothkit {

constexpr int kMostOperands = 3;

// A primitive of the expression language, applied to `count` values at once.
struct Operation {
  std::string_view name;
  int operands;
  void (*apply)(const double* const* operands, Index count, double* out);
};

const Operation& findOperation(std::string_view name);

}  // namespace smoothkit
