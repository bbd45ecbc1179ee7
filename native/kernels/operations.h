#pragma once

#include <string_view>

#include "support/basics.h"

namespace smoothkit {

constexpr int kMostOperands = 4;
constexpr int kMostResults = 20;

// A primitive of the expression language, applied to `count` values at once.
struct Operation {
  std::string_view name;
  int operands;
  void (*apply)(const double* const* operands, Index count, double* const* results);
  double cost = 2;  // in multiply-adds, averaged over arithmetic and elementary functions
  int order = 0;    // of the derivatives that come with the value
  int results = 1;
};

const Operation& findOperation(std::string_view name, Index order);

}  // namespace smoothkit
