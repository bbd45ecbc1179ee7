#include "dense/column_products.h"

#include <array>
#include <numeric>

#include "support/parallel.h"

namespace smoothkit {
namespace {

// Separate sums, so that the loop can be vectorized without reordering any.
constexpr Index kLanes = 8;
constexpr Index kFewestEntriesPerThread = 1 << 18;

}  // namespace

SMOOTHKIT_VECTORIZED double dotProduct(const double* __restrict a, const double* __restrict b, Index count) {
  std::array<double, kLanes> sums{};
  const Index whole = count - count % kLanes;
  for (Index first = 0; first < whole; first += kLanes) {
    for (Index lane = 0; lane < kLanes; ++lane) sums[lane] += a[first + lane] * b[first + lane];
  }
  return std::inner_product(a + whole, a + count, b + whole, std::reduce(sums.begin(), sums.end()));
}

void columnProducts(ConstMatrix wide, ConstMatrix few, Matrix out, int threads) {
  require(wide.rows == few.rows && out.rows == wide.columns && out.columns == few.columns,
          "column products: the shapes do not agree");
  const int parts = static_cast<int>(std::clamp<Index>(wide.rows * wide.columns / kFewestEntriesPerThread, 1, threads));
  parallelFor(parts, [&](int part) {
    for (Index j = wide.columns * part / parts; j < wide.columns * (part + 1) / parts; ++j) {
      for (Index k = 0; k < few.columns; ++k) out(j, k) = dotProduct(wide.column(j), few.column(k), wide.rows);
    }
  });
}

}  // namespace smoothkit
