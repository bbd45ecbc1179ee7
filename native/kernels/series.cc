#include "kernels/series.h"

#include <limits>
#include <vector>

#include "kernels/jet.h"

namespace smoothkit {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
// An argument that needs more is absurd, and gives NaN. A fit then steps back from it.
constexpr int kMostTerms = 10'000;
constexpr int kMostSummands = 500;

double square(double x) {
  return x * x;
}

template <typename Number>
Number logOfComplement(const Number& logProbability) {
  return log1p(-exp(logProbability));
}

// A continued fraction breaks off at a whole shape, but its derivatives do not. So its length is judged beside one.
double betweenIntegers(double shape) {
  return std::floor(shape) + 0.5;
}

// The number of terms that 1 + d₁ / (1 + d₂ / (1 + …)) needs, by Lentz's method, and then some for its derivatives.
int termsNeeded(auto numerator) {
  constexpr double kTolerance = 1e-15;
  double forward = 1;
  double backward = 0;
  for (int k = 1; k < kMostTerms; ++k) {
    backward = 1 / (1 + numerator(k) * backward);
    forward = 1 + numerator(k) / forward;
    if (k > 2 && std::abs(forward * backward - 1) < kTolerance) return k + k / 3 + 4;
  }
  return 0;
}

template <typename Number>
Number continuedFraction(int terms, auto numerator) {
  Number fraction = terms > 0 ? 1 : kNaN;
  for (int k = terms; k > 0; --k) fraction = 1 + numerator(k) / fraction;
  return fraction;
}

// DLMF 8.17.22. It converges quickly for x below (a + 1) / (a + b + 2).
template <typename Number>
Number betaFraction(const Number& x, const Number& a, const Number& b) {
  const auto numerators = [](auto x, auto a, auto b) {
    return [=](int k) {
      const double m = k / 2;
      return x * (k % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) / ((a + (k - 1)) * (a + k));
    };
  };
  const int terms = termsNeeded(numerators(x.value(), a.value(), betweenIntegers(b.value())));
  return continuedFraction<Number>(terms, numerators(x, a, b));
}

template <typename Number>
Number logBeta(const Number& a, const Number& b) {
  return lgamma(a) + lgamma(b) - lgamma(a + b);
}

template <typename Number>
Number logBetaCdf(const Number& x, const Number& a, const Number& b) {
  if (Number::kOrder == 0 || !(x.value() > 0 && x.value() < 1 && a.value() > 0 && b.value() > 0)) {
    return special::logBetaCdf(x.value(), a.value(), b.value());
  }
  const Number front = a * log(x) + b * log1p(-x) - logBeta(a, b);
  if (x.value() < (a.value() + 1) / (a.value() + b.value() + 2)) return front - log(a * betaFraction(x, a, b));
  return logOfComplement(front - log(b * betaFraction(1 - x, b, a)));
}

// The incomplete beta function again, arranged to be smooth through t = 0.
template <typename Number>
Number logStudentCdf(const Number& t, const Number& freedom) {
  if (Number::kOrder == 0 || !(freedom.value() > 0)) return special::logStudentCdf(t.value(), freedom.value());
  const Number half = 0.5 * freedom;
  const Number ratio = t * t / freedom;
  const Number logDensity = -(half + 0.5) * log1p(ratio) - 0.5 * log(freedom) - logBeta<Number>(half, 0.5);
  if (ratio.value() * (half.value() + 1) < 1.5) {
    return log(0.5 + t * exp(logDensity) / betaFraction<Number>(ratio / (1 + ratio), 0.5, half));
  }
  const Number tail =
      logDensity + log(t.value() < 0 ? -t : t) - log(freedom * betaFraction<Number>(1 / (1 + ratio), half, 0.5));
  return t.value() < 0 ? tail : logOfComplement(tail);
}

// DLMF 8.9.1 and 8.9.2, each for the side on which it converges quickly.
template <bool IsLower, typename Number>
Number logGammaTail(const Number& x, const Number& a) {
  if (Number::kOrder == 0 || !(x.value() > 0 && a.value() > 0)) {
    return special::logGammaTail(x.value(), a.value(), IsLower);
  }
  const bool isBelow = x.value() < a.value() + 1;
  const auto numerators = [isBelow](auto x, auto a) {
    return [=](int k) {
      const double m = k / 2;
      if (isBelow) return (k % 2 == 0 ? m * x : -(a + m) * x) / ((a + (k - 1)) * (a + k));
      return k % 2 == 0 ? m / x : (m + 1 - a) / x;
    };
  };
  const int terms = termsNeeded(numerators(x.value(), isBelow ? a.value() : betweenIntegers(a.value())));
  const Number tail =
      a * log(x) - x - lgamma(a) - log((isBelow ? a : x) * continuedFraction<Number>(terms, numerators(x, a)));
  return isBelow == IsLower ? tail : logOfComplement(tail);
}

// log Σ exp(logTerm(t)), over t = peak + k step from `lowest` on, for terms that fall away on both sides of the peak.
template <typename Number>
Number logSumFromPeak(double peak, double step, double lowest, auto logTerm) {
  constexpr double kNegligible = -45;
  constexpr double kLargestTerm = 1e11;  // beyond it, the differences between terms have no digits left
  const Number top = logTerm(peak);
  if (!(std::abs(top.value()) < kLargestTerm)) return kNaN;
  Number others = 0;
  for (const double signedStep : {step, -step}) {
    for (int k = 1; peak + k * signedStep >= lowest; ++k) {
      const Number relative = logTerm(peak + k * signedStep) - top;
      if (relative.value() < kNegligible) break;
      if (std::isnan(relative.value()) || k == kMostSummands) return kNaN;
      others = others + exp(relative);
    }
  }
  return top + log1p(others);
}

// The same over whole numbers. Terms that form a broad bell sum as accurately from every few of them.
template <typename Number>
Number logSeries(double peak, double width, double first, auto logTerm) {
  const double stride = peak > 15 * width ? std::max(std::floor(width / 2), 1.0) : 1;
  return logSumFromPeak<Number>(std::max(std::round(peak), first), stride, first, logTerm) + std::log(stride);
}

// K_ν(x) = ½ ∫ exp(νt − x cosh t) dt, for which the trapezoidal rule converges geometrically.
template <typename Number>
Number logBesselK(const Number& x, const Number& nu) {
  if (!(x.value() > 0)) return kNaN;
  const double step = std::min(0.18, 0.55 / std::sqrt(std::hypot(x.value(), nu.value())));
  const auto logTerm = [&](double t) { return t * nu - 2 * square(std::sinh(t / 2)) * x; };
  const double lowest = std::numeric_limits<double>::lowest();
  return logSumFromPeak<Number>(std::asinh(nu.value() / x.value()), step, lowest, logTerm) + std::log(step / 2) - x;
}

// I_ν(x) = Σ (x/2)^(2k + ν) / k! Γ(k + ν + 1)
template <typename Number>
Number logBesselI(const Number& x, const Number& nu) {
  if (!(x.value() > 0 && nu.value() > -1)) return kNaN;
  const Number logHalf = log(0.5 * x);
  const double peak = (std::hypot(x.value(), nu.value()) - nu.value()) / 2;
  return logSeries<Number>(peak, std::sqrt(peak / 2), 0, [&](double k) {
    return (nu + 2 * k) * logHalf - special::logGamma(k + 1) - lgamma(nu + (k + 1));
  });
}

// Wright's function Σ e^(jz) / j! Γ(ja), over j ≥ 1: the series of a Tweedie density (Dunn and Smyth 2005).
template <typename Number>
Number logWright(const Number& z, const Number& a) {
  if (!(a.value() > 0)) return kNaN;
  const double peak = std::exp((z.value() - a.value() * std::log(a.value())) / (1 + a.value()));
  return logSeries<Number>(peak, std::sqrt(peak / (1 + a.value())), 1,
                           [&](double j) { return j * z - special::logGamma(j + 1) - lgamma(j * a); });
}

// A tail at x of the sum of a Poisson number of gamma amounts, each of shape a and scale 1, without the atom at zero.
template <bool IsLower, typename Number>
Number logCompoundTail(const Number& x, const Number& rate, const Number& a) {
  if (!(x.value() > 0 && rate.value() > 0 && a.value() > 0)) return kNaN;
  const Number logRate = log(rate);
  // In a tail, the terms peak where the density's do.
  const double ofDensity = std::exp((logRate.value() + a.value() * std::log(x.value() / a.value())) / (1 + a.value()));
  const double peak = IsLower ? std::min(rate.value(), ofDensity) : std::max(rate.value(), ofDensity);
  return logSeries<Number>(peak, std::sqrt(peak / (1 + a.value())), 1, [&](double j) {
    return j * logRate - rate - special::logGamma(j + 1) + logGammaTail<IsLower, Number>(x, j * a);
  });
}

// Σ xᵏ / k over k above a whole number: the whole sum less its first terms, unless that would lose its digits.
template <typename Number>
Number logLogarithmicTail(const Number& x, const Number& count) {
  constexpr double kSmallTerm = 1e-3;
  constexpr double kLastTerm = 1e-18;
  constexpr double kLargestCount = 1e6;
  const double last = count.value();
  if (!(x.value() > 0 && x.value() < 1 && last >= 0 && last < kLargestCount)) return kNaN;
  const bool isFar = std::pow(x.value(), last) < kSmallTerm;
  Number sum = 0;
  Number power = 1;
  for (double k = 1; isFar ? power.value() > kLastTerm : k <= last; ++k) {
    power = power * x;
    sum = sum + (1 / (isFar ? last + k : k)) * power;
  }
  return isFar ? last * log(x) + log(sum) : log(-log1p(-x) - sum);
}

template <auto function, int Order, int... Operand>
void applyToJets(const double* const* in, Index count, double* const* out) {
  using Number = jet::Jet<sizeof...(Operand), Order>;
  for (Index i = 0; i < count; ++i) {
    // An expression computes both branches of a condition, and the one that is not wanted may be anything.
    const bool isWorthwhile =
        Order == 0 ? !(std::isnan(in[Operand][i]) || ...) : (std::isfinite(in[Operand][i]) && ...);
    const Number result = isWorthwhile ? function(Number::template variable<Operand>(in[Operand][i])...) : Number(kNaN);
    const auto derivatives = result.derivatives();
    for (int k = 0; k < Number::kSize; ++k) out[k][i] = derivatives[k];
  }
}

template <auto function, int... Operand>
void define(std::vector<Operation>& operations, std::string_view name) {
  constexpr int kOperands = sizeof...(Operand);
  constexpr double kCost = 2000;
  static_assert(jet::Jet<kOperands, 3>::kSize <= kMostResults);
  operations.push_back({name, kOperands, applyToJets<function, 0, Operand...>, kCost});
  operations.push_back(
      {name, kOperands, applyToJets<function, 2, Operand...>, kCost, 2, jet::Jet<kOperands, 2>::kSize});
  operations.push_back(
      {name, kOperands, applyToJets<function, 3, Operand...>, kCost, 3, jet::Jet<kOperands, 3>::kSize});
}

}  // namespace

std::span<const Operation> seriesOperations() {
  static const std::vector<Operation> operations = [] {
    std::vector<Operation> all;
    define<[](const auto&... x) { return logBetaCdf(x...); }, 0, 1, 2>(all, "logPbeta");
    define<[](const auto&... x) { return logStudentCdf(x...); }, 0, 1>(all, "logPt");
    define<[](const auto&... x) { return logGammaTail<true>(x...); }, 0, 1>(all, "logPgamma");
    define<[](const auto&... x) { return logGammaTail<false>(x...); }, 0, 1>(all, "logUpperGamma");
    define<[](const auto&... x) { return logBesselK(x...); }, 0, 1>(all, "logBesselK");
    define<[](const auto&... x) { return logBesselI(x...); }, 0, 1>(all, "logBesselI");
    define<[](const auto&... x) { return logWright(x...); }, 0, 1>(all, "logWright");
    define<[](const auto&... x) { return logLogarithmicTail(x...); }, 0, 1>(all, "logLogarithmicTail");
    define<[](const auto&... x) { return logCompoundTail<true>(x...); }, 0, 1, 2>(all, "logPcompound");
    define<[](const auto&... x) { return logCompoundTail<false>(x...); }, 0, 1, 2>(all, "logUpperCompound");
    return all;
  }();
  return operations;
}

}  // namespace smoothkit
