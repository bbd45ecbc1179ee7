#include "kernels/operations.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "kernels/bivariate.h"
#include "kernels/elementary.h"
#include "kernels/series.h"
#include "kernels/special.h"

namespace smoothkit {
namespace {

template <auto function, typename... Operands>
SMOOTHKIT_INLINE void applyToEach(Index count, double* __restrict out, const Operands* __restrict... operands) {
  for (Index i = 0; i < count; ++i) out[i] = function(operands[i]...);
}

template <auto function, int Operands>
[[gnu::flatten]] SMOOTHKIT_VECTORIZED void apply(const double* const* in, Index count, double* const* results) {
  double* out = results[0];
  if constexpr (Operands == 1) applyToEach<function>(count, out, in[0]);
  if constexpr (Operands == 2) applyToEach<function>(count, out, in[0], in[1]);
  if constexpr (Operands == 3) applyToEach<function>(count, out, in[0], in[1], in[2]);
}

// For costly functions, whose argument is often a count that repeats from row to row.
template <auto function, int... Operand>
void applyRemembering(const double* const* in, Index count, double* const* results) {
  double* out = results[0];
  for (Index i = 0; i < count; ++i) {
    const bool repeats = i > 0 && ((in[Operand][i] == in[Operand][i - 1]) && ...);
    out[i] = repeats ? out[i - 1] : function(in[Operand][i]...);
  }
}

template <auto function>
constexpr Operation unary(std::string_view name) {
  return {name, 1, apply<function, 1>};
}

template <auto function>
constexpr Operation binary(std::string_view name) {
  return {name, 2, apply<function, 2>};
}

double choose(double condition, double yes, double no) {
  return condition != 0 ? yes : no;
}

constexpr double kCostOfAGamma = 200;
constexpr double kCostOfASearch = 4000;

const Operation kOperations[] = {
    binary<[](double a, double b) { return a + b; }>("add"),
    binary<[](double a, double b) { return a - b; }>("subtract"),
    binary<[](double a, double b) { return a * b; }>("multiply"),
    binary<[](double a, double b) { return a / b; }>("divide"),
    binary<[](double a, double b) { return std::pow(a, b); }>("power"),
    binary<[](double a, double b) { return a < b ? 1.0 : 0.0; }>("less"),
    binary<[](double a, double b) { return a == b ? 1.0 : 0.0; }>("equal"),
    binary<[](double a, double b) { return a == 0 ? 0.0 : a * b; }>("weigh"),
    {"ifelse", 3, apply<choose, 3>},
    unary<[](double x) { return -x; }>("negate"),
    unary<[](double x) { return std::abs(x); }>("abs"),
    unary<[](double x) { return std::sqrt(x); }>("sqrt"),
    unary<[](double x) { return elementary::exp(x); }>("exp"),
    unary<[](double x) { return std::expm1(x); }>("expm1"),
    unary<[](double x) { return elementary::log(x); }>("log"),
    unary<[](double x) { return elementary::log1p(x); }>("log1p"),
    unary<[](double x) { return std::floor(x); }>("floor"),
    unary<[](double x) { return std::sin(x); }>("sin"),
    unary<[](double x) { return std::cos(x); }>("cos"),
    unary<[](double x) { return std::tan(x); }>("tan"),
    unary<[](double x) { return std::sinh(x); }>("sinh"),
    unary<[](double x) { return std::asinh(x); }>("asinh"),
    unary<[](double x) { return std::atan(x); }>("atan"),
    {"lgamma", 1, applyRemembering<special::logGamma, 0>, kCostOfAGamma},
    {"psigamma", 2, applyRemembering<special::polygamma, 0, 1>, kCostOfAGamma},
    binary<special::logChoose>("lchoose"),
    unary<special::normalCdf>("pnorm"),
    unary<special::logNormalCdf>("logPnorm"),
    unary<special::normalQuantile>("qnorm"),
    {"qt", 2, applyRemembering<special::studentQuantile, 0, 1>, kCostOfASearch},
    {"qgamma", 2, applyRemembering<special::gammaQuantile, 0, 1>, kCostOfASearch},
    {"logPbivariate", 4, applyRemembering<special::logBivariateCdf, 0, 1, 2, 3>, kCostOfASearch},
};

}  // namespace

const Operation& findOperation(std::string_view name, Index order) {
  for (const auto operations : {std::span<const Operation>(kOperations), seriesOperations()}) {
    for (const Operation& operation : operations) {
      if (operation.name == name && operation.order == order) return operation;
    }
  }
  throw std::invalid_argument("kernel: unknown operation " + std::string(name));
}

}  // namespace smoothkit
