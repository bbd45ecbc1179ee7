#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "support/basics.h"

// exp and log without branches or tables, so that loops over them vectorize. The C library's are scalar, and were
// most of the cost of a log-density. These are within two units in the last place, for every argument.
namespace smoothkit::elementary {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kMantissaBits = 52;
constexpr std::int64_t kExponentBias = 1023;

// log 2 in two parts. The first has trailing zeros, so its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

// Adding this rounds a small number to an integer, and leaves that integer in the low bits.
constexpr double kRounder = 0x1.8p52;

SMOOTHKIT_INLINE double nearestInteger(double x) {
  return (x + kRounder) - kRounder;
}

SMOOTHKIT_INLINE double twoToThe(double integer) {
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(integer + kRounder) + kExponentBias) << kMantissaBits);
}

// With x = k log 2 + r, eˣ = 2ᵏ eʳ, and |r| < 0.35 needs the Taylor series to r¹³.
SMOOTHKIT_INLINE double exp(double x) {
  constexpr double kBeyondRange = 750;
  constexpr int kDegree = 13;
  x = x > kBeyondRange ? kBeyondRange : x;
  x = x < -kBeyondRange ? -kBeyondRange : x;
  const double k = nearestInteger(x * M_LOG2E);
  const double r = (x - k * kLog2High) - k * kLog2Low;
  double coefficient = 1 / 6227020800.0;  // 1 / 13!
  double series = coefficient;
#pragma GCC unroll 16
  for (int power = kDegree; power > 2; --power) {
    coefficient *= power;
    series = series * r + coefficient;
  }
  // In two halves, so that the result overflows or becomes subnormal as it should.
  const double half = nearestInteger(k / 2);
  return (1 + (r + r * r * series)) * twoToThe(half) * twoToThe(k - half);
}

// With x = 2ᵏ (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh s, and |s| < 0.18 needs that series to s²¹.
SMOOTHKIT_INLINE double log(double x) {
  constexpr int kTerms = 10;
  constexpr double kSubnormalShift = 54;
  const bool isSubnormal = x < std::numeric_limits<double>::min();
  const auto bits = std::bit_cast<std::uint64_t>(isSubnormal ? x * twoToThe(kSubnormalShift) : x);
  // Chooses k so that 1 + f lies between √½ and √2.
  const std::uint64_t exponent =
      (bits + std::bit_cast<std::uint64_t>(1.0) - std::bit_cast<std::uint64_t>(M_SQRT1_2)) >> kMantissaBits;
  const double f = std::bit_cast<double>(bits - ((exponent - kExponentBias) << kMantissaBits)) - 1;
  const double biased = std::bit_cast<double>(std::bit_cast<std::uint64_t>(kRounder) + exponent) - kRounder;
  const double k = biased - kExponentBias - (isSubnormal ? kSubnormalShift : 0);
  const double s = f / (2 + f);
  double series = 0;
#pragma GCC unroll 16
  for (int term = kTerms; term > 0; --term) series = (series + 2.0 / (2 * term + 1)) * (s * s);
  const double value = k * kLog2High + (f - (s * (f - series) - k * kLog2Low));
  const double atEdge = x == 0 ? -kInfinity : x > 0 ? x : std::numeric_limits<double>::quiet_NaN();
  return (x > 0) & (x < kInfinity) ? value : atEdge;
}

// The second term puts back what rounding took from 1 + x.
SMOOTHKIT_INLINE double log1p(double x) {
  const double sum = 1 + x;
  const double correction = (x - (sum - 1)) / sum;
  return log(sum) + ((sum > 0) & (sum < kInfinity) ? correction : 0);
}

}  // namespace smoothkit::elementary
