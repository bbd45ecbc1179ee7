// The probability at a correlation of −1, plus the integral of its derivative in the correlation (Plackett 1954), of
// which no part is negative. In s = atanh(correlation) that derivative is k(Q) / (2π cosh s), where
// Q = (x + y)² (1 + e^−2s) / 4 + (x − y)² (1 + e^2s) / 4, and k(Q) is e^(−Q/2) or (1 + Q/ν)^(−ν/2).
#include "kernels/bivariate.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "kernels/special.h"

namespace smoothkit::special {
namespace {

// Half of Gauss and Legendre's rule of 12 points.
constexpr std::array<double, 6> kNodes = {0.1252334085114689, 0.3678314989981802, 0.5873179542866175,
                                          0.7699026741943047, 0.9041172563704749, 0.9815606342467192};
constexpr std::array<double, 6> kWeights = {0.2491470458134028, 0.2334925365383548, 0.2031674267230659,
                                            0.1600783285433462, 0.1069393259953184, 0.0471753363865118};
// In the logarithm of the integrand: about how far it falls over one panel, and where it no longer counts.
constexpr double kFallOfAPanel = 6;
constexpr double kNegligible = 34;
constexpr int kMostPanels = 200;

struct Integrand {
  double ofSum;
  double ofDifference;
  double freedom;

  double form(double square) const { return ofSum * (1 + 1 / square) + ofDifference * (1 + square); }

  double logKernel(double square) const {
    return std::isinf(freedom) ? -form(square) / 2 : -freedom / 2 * std::log1p(form(square) / freedom);
  }

  // Without its factor 1 / π, and over e^shift.
  double at(double s, double shift) const {
    const double t = std::exp(s);
    return std::exp(logKernel(t * t) - shift) * t / (1 + t * t);
  }

  double panelWidth(double s) const {
    const double square = std::exp(2 * s);
    const double damping = 1 / (1 + form(square) / freedom);
    const double slope = damping * std::abs(ofDifference * square - ofSum / square);
    const double bend = 2 * damping * (ofDifference * square + ofSum / square);
    return std::min(1.0, kFallOfAPanel / (slope + 2 * std::sqrt(bend)));
  }

  // Panel by panel, from near the peak towards `end`.
  double integral(double from, double end, double shift) const {
    const double least = at(from, shift) * std::exp(-kNegligible);
    double total = 0;
    for (int panels = 0; panels < kMostPanels && from != end && at(from, shift) > least; ++panels) {
      const double to = std::clamp(end, from - panelWidth(from), from + panelWidth(from));
      const double middle = (from + to) / 2;
      const double half = std::abs(to - from) / 2;
      for (size_t k = 0; k < kNodes.size(); ++k) {
        total += half * kWeights[k] * (at(middle - half * kNodes[k], shift) + at(middle + half * kNodes[k], shift));
      }
      from = to;
    }
    return total;
  }
};

}  // namespace

double logBivariateCdf(double x, double y, double correlation, double degreesOfFreedom) {
  if (!(std::isfinite(x + y) && std::abs(correlation) < 1)) return std::numeric_limits<double>::quiet_NaN();
  const Integrand integrand{(x + y) * (x + y) / 4, (x - y) * (x - y) / 4, degreesOfFreedom};
  const double top = std::atanh(correlation);
  const double peak = std::min(top, std::log((integrand.ofSum + 0.5) / (integrand.ofDifference + 0.5)) / 4);
  const double shift = integrand.logKernel(std::exp(2 * peak));
  const double area =
      integrand.integral(peak, top, shift) + integrand.integral(peak, -std::numeric_limits<double>::infinity(), shift);
  const double logAdded = shift + std::log(area * std::numbers::inv_pi);
  if (x + y <= 0) return logAdded;
  const double logBelow = logStudentCdf(std::min(x, y), degreesOfFreedom);
  const double logLeast = logBelow + std::log(-std::expm1(logStudentCdf(-std::max(x, y), degreesOfFreedom) - logBelow));
  return std::max(logLeast, logAdded) + std::log1p(std::exp(-std::abs(logLeast - logAdded)));
}

}  // namespace smoothkit::special
