#include "design/row_kernels.h"

#include <cmath>
#include <cstring>
#include <type_traits>

#include "dense/blas.h"
#include "support/parallel.h"

namespace smoothkit {
namespace {

// The runs of a cubic B-spline are four wide: one vector register. Unaligned, and allowed to alias doubles.
using Quad [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;

// Run widths that get loops of their own; 0 stands for any other.
template <int Width>
SMOOTHKIT_INLINE Index widthOf(const Chunk& chunk) {
  return Width > 0 ? Width : chunk.width;
}

template <int Width>
SMOOTHKIT_INLINE void addScaled(const double* __restrict from, Index width, double scale, double* __restrict to) {
  if constexpr (Width == 4) {
    *reinterpret_cast<Quad*>(to) += scale * *reinterpret_cast<const Quad*>(from);
  } else {
    for (Index k = 0; k < width; ++k) to[k] += scale * from[k];
  }
}

// A sum of dot products, kept in a vector register until the end.
template <int Width>
struct DotSum {
  Quad lanes = {};
  double rest = 0;

  SMOOTHKIT_INLINE void add(const double* a, const double* b, Index width, double scale) {
    Index k = 0;
    for (; k + 4 <= width; k += 4) {
      lanes += scale * *reinterpret_cast<const Quad*>(a + k) * *reinterpret_cast<const Quad*>(b + k);
    }
    for (; k < width; ++k) rest += scale * a[k] * b[k];
  }
  SMOOTHKIT_INLINE double total() const {
    return Width == 1 ? rest : (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]) + rest;
  }
};

template <int Width>
SMOOTHKIT_INLINE void dotProducts(const Chunk& a, ConstMatrix raw, double* out) {
  const Index width = widthOf<Width>(a);
  for (Index i = 0; i < a.rows; ++i) {
    if (a.levels[i] < 0) continue;
    const double* coefficients = raw.column(a.levels[i]);
    DotSum<Width> sum;
    for (Index run = i * a.runs; run < (i + 1) * a.runs; ++run) {
      sum.add(&a.values[run * width], coefficients + a.starts[run], width, 1);
    }
    out[i] += sum.total();
  }
}

template <int Width>
SMOOTHKIT_INLINE void weightedRows(const Chunk& a, const double* weights, Matrix raw) {
  const Index width = widthOf<Width>(a);
  for (Index i = 0; i < a.rows; ++i) {
    if (a.levels[i] < 0) continue;
    double* sums = raw.column(a.levels[i]);
    for (Index run = i * a.runs; run < (i + 1) * a.runs; ++run) {
      addScaled<Width>(&a.values[run * width], width, weights[i], sums + a.starts[run]);
    }
  }
}

// Calls visit(run of a, its place in the block, value of b, offDiagonal) for the products of row i.
// A chunk with itself skips the runs above the diagonal.
template <int WidthA, int WidthB, typename Visit>
SMOOTHKIT_INLINE void forEachProduct(const Chunk& a, const Chunk& b, Index i, Matrix block, Visit visit) {
  const Index widthA = widthOf<WidthA>(a);
  const Index widthB = widthOf<WidthB>(b);
  const bool same = &a == &b;
  const Index runsA = a.runs;
  const Index runsB = b.runs;
  const double* valuesA = a.values.data() + i * runsA * widthA;
  const double* valuesB = b.values.data() + i * runsB * widthB;
  const std::int32_t* startsA = a.starts.data() + i * runsA;
  const std::int32_t* startsB = b.starts.data() + i * runsB;
  for (Index runB = 0; runB < runsB; ++runB) {
    double* columns = block.column(startsB[runB]);
    for (Index runA = same ? runB : 0; runA < runsA; ++runA) {
      double* tile = columns + startsA[runA];
      for (Index k = 0; k < widthB; ++k) {
        visit(valuesA + runA * widthA, tile + k * block.stride, valuesB[runB * widthB + k], same && runA != runB);
      }
    }
  }
}

template <int WidthA, int WidthB>
SMOOTHKIT_INLINE void outerProducts(const Chunk& a, const Chunk& b, Range rows, const double* weights,
                                    RowBlocks blocks) {
  const Index width = widthOf<WidthA>(a);
  for (Index i = rows.begin; i < rows.end; ++i) {
    if (blocks.blockOfRow[i] < 0) continue;
    const double weight = weights[i];
    forEachProduct<WidthA, WidthB>(a, b, i, blocks[blocks.blockOfRow[i]],
                                   [=](const double* run, double* place, double value, bool) {
                                     addScaled<WidthA>(run, width, weight * value, place);
                                   });
  }
}

template <int WidthA, int WidthB>
SMOOTHKIT_INLINE void quadraticForms(const Chunk& a, const Chunk& b, Range rows, RowBlocks blocks, double scale,
                                     double* out) {
  const Index width = widthOf<WidthA>(a);
  for (Index i = rows.begin; i < rows.end; ++i) {
    if (blocks.blockOfRow[i] < 0) continue;
    DotSum<WidthA> sum;
    forEachProduct<WidthA, WidthB>(a, b, i, blocks[blocks.blockOfRow[i]],
                                   [&](const double* run, const double* place, double value, bool countsTwice) {
                                     sum.add(run, place, width, countsTwice ? 2 * value : value);
                                   });
    out[i] += scale * sum.total();
  }
}

// Calls body with the chunk's run width as a compile-time constant.
template <typename Body>
SMOOTHKIT_INLINE void withWidth(const Chunk& chunk, Body body) {
  if (chunk.width == 4) return body(std::integral_constant<int, 4>());
  if (chunk.width == 1) return body(std::integral_constant<int, 1>());
  body(std::integral_constant<int, 0>());
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void outerProductsByRow(const Chunk& a, const Chunk& b, Range rows,
                                                              const double* weights, RowBlocks blocks) {
  withWidth(a, [&](auto widthA) {
    withWidth(b, [&](auto widthB) { outerProducts<widthA(), widthB()>(a, b, rows, weights, blocks); });
  });
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void quadraticFormsByRow(const Chunk& a, const Chunk& b, Range rows,
                                                               RowBlocks blocks, double scale, double* out) {
  withWidth(a, [&](auto widthA) {
    withWidth(b, [&](auto widthB) { quadraticForms<widthA(), widthB()>(a, b, rows, blocks, scale, out); });
  });
}

void outerProductsByBlas(const Chunk& a, const Chunk& b, Range rows, const double* weights, Matrix block,
                         Scratch& scratch) {
  const ConstMatrix left = a.asColumns().columnRange(rows.begin, rows.size());
  const ConstMatrix right = b.asColumns().columnRange(rows.begin, rows.size());
  const ConstValues own(weights + rows.begin, rows.size());
  const bool symmetric = &a == &b && std::ranges::all_of(own, [](double weight) { return weight >= 0; });
  const Matrix weighted = scratch.shape(right.rows, right.columns);
  for (Index i = 0; i < right.columns; ++i) {
    const double scale = symmetric ? std::sqrt(own[i]) : own[i];
    for (Index k = 0; k < right.rows; ++k) weighted(k, i) = scale * right(k, i);
  }
  if (symmetric) return multiplySymmetric(1, weighted, 1, block);
  multiply(1, left, transposed(weighted), 1, block);
}

void quadraticFormsByBlas(const Chunk& a, const Chunk& b, Range rows, ConstMatrix block, double scale, double* out,
                          Scratch& scratch) {
  const Matrix product = scratch.shape(a.width, rows.size());
  multiply(scale, block, b.asColumns().columnRange(rows.begin, rows.size()), 0, product);
  for (Index i = rows.begin; i < rows.end; ++i) {
    DotSum<0> sum;
    sum.add(a.asColumns().column(i), product.column(i - rows.begin), a.width, 1);
    out[i] += sum.total();
  }
}

// Dense rows that share a block go to BLAS together; all others go one by one.
template <typename ByBlas, typename ByRow>
void routeRows(const Chunk& a, const Chunk& b, RowBlocks blocks, ByBlas byBlas, ByRow byRow) {
  constexpr Index kSmallestBlasBlock = 32;
  constexpr Index kFewestBlasRows = 8;
  const bool dense = a.width == blocks.rows && b.width == blocks.columns;
  if (!dense || a.width * b.width < kSmallestBlasBlock) return byRow(Range{0, a.rows});
  for (Range rows{0, 0}; rows.begin < a.rows; rows.begin = rows.end) {
    const Index block = blocks.blockOfRow[rows.begin];
    while (rows.end < a.rows && blocks.blockOfRow[rows.end] == block) ++rows.end;
    if (block >= 0 && rows.size() >= kFewestBlasRows) {
      byBlas(rows, blocks[block]);
    } else {
      byRow(rows);
    }
  }
}

}  // namespace

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addDotProducts(const Chunk& a, ConstMatrix raw, double* out) {
  withWidth(a, [&](auto width) { dotProducts<width()>(a, raw, out); });
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addWeightedRows(const Chunk& a, const double* weights, Matrix raw) {
  withWidth(a, [&](auto width) { weightedRows<width()>(a, weights, raw); });
}

void addOuterProducts(const Chunk& a, const Chunk& b, const double* weights, RowBlocks blocks, Scratch& scratch) {
  routeRows(
      a, b, blocks, [&](Range rows, Matrix block) { outerProductsByBlas(a, b, rows, weights, block, scratch); },
      [&](Range rows) { outerProductsByRow(a, b, rows, weights, blocks); });
}

void addQuadraticForms(const Chunk& a, const Chunk& b, RowBlocks blocks, double scale, double* out, Scratch& scratch) {
  routeRows(
      a, b, blocks, [&](Range rows, Matrix block) { quadraticFormsByBlas(a, b, rows, block, scale, out, scratch); },
      [&](Range rows) { quadraticFormsByRow(a, b, rows, blocks, scale, out); });
}

}  // namespace smoothkit
