#include "kernels/special.h"

#define MATHLIB_STANDALONE
#include <Rmath.h>

namespace smoothkit::special {

constexpr int kLowerTail = 1;

double logGamma(double x) {
  return lgammafn(x);
}

double polygamma(double x, double order) {
  return psigamma(x, order);
}

// Unlike Rmath's lchoose, this does not round k: weighted proportions give fractional counts.
double logChoose(double n, double k) {
  return k == 0 || k == n ? 0 : -std::log1p(n) - lbeta(n - k + 1, k + 1);
}

double normalCdf(double x) {
  return pnorm(x, 0, 1, kLowerTail, false);
}

double logNormalCdf(double x) {
  return pnorm(x, 0, 1, kLowerTail, true);
}

double normalQuantile(double probability) {
  return qnorm(probability, 0, 1, kLowerTail, false);
}

double studentQuantile(double probability, double degreesOfFreedom) {
  return qt(probability, degreesOfFreedom, kLowerTail, false);
}

double gammaQuantile(double probability, double shape) {
  return qgamma(probability, shape, 1, kLowerTail, false);
}

double logStudentCdf(double x, double degreesOfFreedom) {
  return pt(x, degreesOfFreedom, kLowerTail, true);
}

double logGammaTail(double x, double shape, bool isLower) {
  return pgamma(x, shape, 1, isLower, true);
}

double logBetaCdf(double x, double a, double b) {
  return pbeta(x, a, b, kLowerTail, true);
}

}  // namespace smoothkit::special
