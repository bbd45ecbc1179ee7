#pragma once

namespace smoothkit::special {

// log P(X ≤ x, Y ≤ y) for a standard bivariate t, or a normal if the degrees of freedom are infinite. It keeps its
// relative accuracy in every tail.
double logBivariateCdf(double x, double y, double correlation, double degreesOfFreedom);

}  // namespace smoothkit::special
