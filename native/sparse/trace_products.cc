#include "sparse/trace_products.h"

namespace smoothkit {
namespace {

// With half weight on the diagonal, S = Σ s (e_a e_b' + e_b e_a') over the lower triangle.
double weight(const Triplets& matrix, Index k) {
  return matrix.rows[k] == matrix.columns[k] ? matrix.values[k] / 2 : matrix.values[k];
}

double traceProduct(ConstMatrix v, Index first, const Triplets& left, const Triplets& right) {
  double trace = 0;
  for (Index k = 0; k < length(left.values); ++k) {
    const double* a = v.column(left.rows[k] - first);
    const double* b = v.column(left.columns[k] - first);
    double sum = 0;
    for (Index l = 0; l < length(right.values); ++l) {
      const Index c = right.rows[l] - first;
      const Index d = right.columns[l] - first;
      sum += weight(right, l) * (a[c] * b[d] + a[d] * b[c]);
    }
    trace += 2 * weight(left, k) * sum;
  }
  return trace;
}

}  // namespace

void traceProducts(ConstMatrix v, Index first, std::span<const Triplets> matrices, Matrix traces) {
  for (const Triplets& matrix : matrices) {
    require(matrix.rows.size() == matrix.values.size() && matrix.columns.size() == matrix.values.size(),
            "traces: rows, columns and values differ in length");
    requireWithin(matrix.rows, first, first + v.rows, "traces: a row is out of range");
    requireWithin(matrix.columns, first, first + v.rows, "traces: a column is out of range");
  }
  for (Index j = 0; j < length(matrices); ++j) {
    for (Index k = 0; k <= j; ++k) traces(j, k) = traces(k, j) = traceProduct(v, first, matrices[j], matrices[k]);
  }
}

}  // namespace smoothkit
