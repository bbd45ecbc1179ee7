#include "dense/newton_proposals.h"

#include <limits>

#include "dense/blas.h"
#include "dense/cholesky.h"

namespace smoothkit {
namespace {

double halfSquare(ConstMatrix vector) {
  double sum = 0;
  for (Index i = 0; i < vector.rows; ++i) sum += vector(i, 0) * vector(i, 0);
  return sum / 2;
}

// With P = L L', calls exponent(L, L⁻¹ g, step) for each block.
template <typename Exponent>
void forEachBlock(const NewtonProposals& proposals, Exponent exponent) {
  const auto& [precisions, gradients, steps, logDensities] = proposals;
  const Index width = gradients.rows;
  require(precisions.rows == width && precisions.columns == width * gradients.columns && steps.rows == width &&
              steps.columns == gradients.columns && length(logDensities) == steps.columns,
          "proposals: the shapes do not agree");
  Scratch scratch;
  const Matrix centre = scratch.shape(width, 1);
  for (Index block = 0; block < steps.columns; ++block) {
    const Matrix factor = precisions.columnRange(block * width, width);
    if (!factorPanel(factor)) {
      logDensities[block] = std::numeric_limits<double>::quiet_NaN();
      setZero(steps.columnRange(block, 1));
      continue;
    }
    copy(gradients.columnRange(block, 1), centre);
    solveLeft(factor, centre);
    logDensities[block] = panelLogDeterminant(factor) / 2 - exponent(factor, centre, steps.columnRange(block, 1));
  }
}

}  // namespace

void drawNewtonSteps(const NewtonProposals& proposals) {
  forEachBlock(proposals, [](ConstMatrix factor, ConstMatrix centre, Matrix step) {
    const double exponent = halfSquare(step);
    add(centre, step);
    solveLeft(transposed(factor), step);
    return exponent;
  });
}

void weighNewtonSteps(const NewtonProposals& proposals) {
  forEachBlock(proposals, [](ConstMatrix factor, ConstMatrix centre, Matrix step) {
    for (Index j = 0; j < step.rows; ++j) {
      double normal = -centre(j, 0);
      for (Index i = j; i < step.rows; ++i) normal += factor(i, j) * step(i, 0);
      step(j, 0) = normal;
    }
    return halfSquare(step);
  });
}

}  // namespace smoothkit
