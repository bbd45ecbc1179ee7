#pragma once

// Special functions from R's standalone maths library, whose header defines too many macros to be seen elsewhere.
namespace smoothkit::special {

double logGamma(double x);
double polygamma(double x, double order);
double logChoose(double n, double k);
double normalCdf(double x);
double logNormalCdf(double x);
double normalQuantile(double probability);
double studentQuantile(double probability, double degreesOfFreedom);
double gammaQuantile(double probability, double shape);
double logStudentCdf(double x, double degreesOfFreedom);
double logGammaTail(double x, double shape, bool isLower);
double logBetaCdf(double x, double a, double b);

}  // namespace smoothkit::special
