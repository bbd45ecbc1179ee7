#include "kernels/operations.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "kernels/elementary.h"
#include "kernels/special.h"

namespace smoothkit {
namespace {

template <auto function, typename... Operands>
SMOOTHKIT_INLINE void applyToEach(Index count, double* __restrict out, const Operands* __restrict... operands) {
  for (Index i = 0; i < count; ++i) out[i] = function(operands[i]...);
}

template <auto function, int Operands>
[[gnu::flatten]] SMOOTHKIT_VECTORIZED void apply(const double* const* in, Index count, double* out) {
  if constexpr (Operands == 1) applyToEach<function>(count, out, in[0]);
  if constexpr (Operands == 2) applyToEach<function>(count, out, in[0], in[1]);
  if constexpr (Operands == 3) applyToEach<function>(count, out, in[0], in[1], in[2]);
}

// For costly functions, whose argument is often a count that repeats from row to row.
template <double (*function)(double)>
void applyRemembering(const double* const* in, Index count, double* out) {
  for (Index i = 0; i < count; ++i) out[i] = i > 0 && in[0][i] == in[0][i - 1] ? out[i - 1] : function(in[0][i]);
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
    unary<[](double x) { return std::tan(x); }>("tan"),
    unary<[](double x) { return std::atan(x); }>("atan"),
    {"lgamma", 1, applyRemembering<special::logGamma>},
    binary<special::polygamma>("psigamma"),
    binary<special::logChoose>("lchoose"),
    unary<special::normalCdf>("pnorm"),
    unary<special::logNormalCdf>("logPnorm"),
    unary<special::normalQuantile>("qnorm"),
    binary<special::studentCdf>("pt"),
};

}  // namespace

const Operation& findOperation(std::string_view name) {
  const auto found = std::ranges::find(kOperations, name, &Operation::name);
  if (found == std::end(kOperations)) throw std::invalid_argument("kernel: unknown operation " + std::string(name));
  return *found;
}

}  // namespace smoothkit
