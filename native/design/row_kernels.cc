#include "design/row_kernels.h"

#include <cmath>
#include <type_traits>

#include "dense/blas.h"
#include "design/quad.h"
#include "support/parallel.h"

namespace smoothkit {
namespace {

// A chunk's arrays, in local variables that no store can alias. Widths 1 and 4 get loops of their own; 0 is any other.
template <int Width>
struct Runs {
  explicit Runs(const Chunk& chunk)
      : count(chunk.runs), anyWidth(chunk.width), starts(chunk.starts.data()), values(chunk.values.data()) {}

  Index width() const { return Width > 0 ? Width : anyWidth; }
  Index start(Index row, Index run) const { return starts[row * count + run]; }
  const double* at(Index row, Index run) const { return values + (row * count + run) * width(); }

  Index count;
  Index anyWidth;
  const std::int32_t* starts;
  const double* values;
};

template <typename Body>
void withRuns(const Chunk& chunk, Body body) {
  if (chunk.width == kQuad) return body(Runs<kQuad>(chunk));
  if (chunk.width == 1) return body(Runs<1>(chunk));
  body(Runs<0>(chunk));
}

void addScaled(const double* from, Index width, double scale, double* to) {
  Index k = 0;
  for (; k + kQuad <= width; k += kQuad) quadAt(to + k) += scale * quadAt(from + k);
  for (; k < width; ++k) to[k] += scale * from[k];
}

// A sum of dot products, kept in a vector register until the end.
struct DotSum {
  Quad lanes = {};
  double rest = 0;

  void add(const double* a, const double* b, Index width, double scale) {
    Index k = 0;
    for (; k + kQuad <= width; k += kQuad) lanes += scale * quadAt(a + k) * quadAt(b + k);
    for (; k < width; ++k) rest += scale * a[k] * b[k];
  }
  double total() const { return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]) + rest; }
};

// One row's products. A chunk with itself skips the runs above the diagonal.
template <int WidthA, int WidthB>
void addOuterProduct(Runs<WidthA> a, Runs<WidthB> b, Index row, double weight, Matrix block) {
  for (Index runB = 0; runB < b.count; ++runB) {
    const Index firstRun = a.values == b.values ? runB : 0;
    double* columns = block.column(b.start(row, runB));
    if constexpr (WidthA == kQuad && WidthB == kQuad) {
      const Quad scales = weight * quadAt(b.at(row, runB));
      for (Index runA = firstRun; runA < a.count; ++runA) {
        const Quad run = quadAt(a.at(row, runA));
        double* tile = columns + a.start(row, runA);
        for (Index k = 0; k < kQuad; ++k) quadAt(tile + k * block.stride) += scales[k] * run;
      }
    } else {
      for (Index k = 0; k < b.width(); ++k) {
        const double scale = weight * b.at(row, runB)[k];
        for (Index runA = firstRun; runA < a.count; ++runA) {
          addScaled(a.at(row, runA), a.width(), scale, columns + k * block.stride + a.start(row, runA));
        }
      }
    }
  }
}

template <int WidthB>
void addToTiles(Runs<kQuad> a, Runs<WidthB> b, Index row, double weight, Tiles& tiles) {
  for (Index runB = 0; runB < b.count; ++runB) {
    Tiles::Tile* column = tiles.column(b.start(row, runB));
    std::array<double, kQuad> scales;
    for (Index k = 0; k < b.width(); ++k) scales[k] = weight * b.at(row, runB)[k];
    for (Index runA = a.values == b.values ? runB : 0; runA < a.count; ++runA) {
      const Quad run = quadAt(a.at(row, runA));
      double* tile = column[a.start(row, runA)].values.data();
      for (Index k = 0; k < b.width(); ++k) quadAt(tile + k * kQuad) += scales[k] * run;
    }
  }
}

// The same device as Tiles, for a vector.
constexpr Index kMostTiledWeights = 128;

void addRowsByStart(Runs<kQuad> a, Integers levels, const double* weights, Values raw) {
  alignas(64) std::array<double, kQuad * kMostTiledWeights> sums;
  std::fill_n(sums.begin(), kQuad * length(raw), 0.0);
  for (Index i = 0; i < length(levels); ++i) {
    if (levels[i] < 0) continue;
    const double weight = weights[i];
    for (Index run = 0; run < a.count; ++run) quadAt(&sums[kQuad * a.start(i, run)]) += weight * quadAt(a.at(i, run));
  }
  for (Index k = 0; k < kQuad; ++k) {
    for (Index start = 0; start + kQuad <= length(raw); ++start) raw[start + k] += sums[kQuad * start + k];
  }
}

// Rows whose runs are all in the same places are summed in registers, `Columns` values of b at a time.
template <int Columns>
void addSteadyTile(const double* a, Index strideA, const double* b, Index strideB, ConstValues weights, Matrix tile) {
  Quad sums[Columns] = {};
  for (Index i = 0; i < length(weights); ++i) {
    const Quad run = weights[i] * quadAt(a + i * strideA);
    for (Index k = 0; k < Columns; ++k) sums[k] += b[i * strideB + k] * run;
  }
  for (Index k = 0; k < Columns; ++k) quadAt(tile.column(k)) += sums[k];
}

template <int WidthB>
void addSteadyProducts(Runs<kQuad> a, Runs<WidthB> b, Range rows, const double* weights, Matrix block) {
  const ConstValues own(weights + rows.begin, rows.size());
  for (Index runB = 0; runB < b.count; ++runB) {
    for (Index runA = a.values == b.values ? runB : 0; runA < a.count; ++runA) {
      const Matrix tile = block.block(a.start(rows.begin, runA), b.start(rows.begin, runB), kQuad, b.width());
      const double* left = a.at(rows.begin, runA);
      const double* right = b.at(rows.begin, runB);
      const Index strideA = a.count * kQuad;
      const Index strideB = b.count * b.width();
      Index k = 0;
      for (; k + kQuad <= b.width(); k += kQuad)
        addSteadyTile<kQuad>(left, strideA, right + k, strideB, own, tile.columnRange(k, kQuad));
      for (; k < b.width(); ++k) addSteadyTile<1>(left, strideA, right + k, strideB, own, tile.columnRange(k, 1));
    }
  }
}

template <int WidthA, int WidthB>
double quadraticForm(Runs<WidthA> a, Runs<WidthB> b, Index row, ConstMatrix block) {
  const bool same = a.values == b.values;
  DotSum sum;
  for (Index runB = 0; runB < b.count; ++runB) {
    const double* columns = block.column(b.start(row, runB));
    const double* right = b.at(row, runB);
    for (Index runA = same ? runB : 0; runA < a.count; ++runA) {
      const double* tile = columns + a.start(row, runA);
      const double times = same && runA != runB ? 2 : 1;
      if constexpr (WidthA == kQuad) {
        Quad image = right[0] * quadAt(tile);
        for (Index k = 1; k < b.width(); ++k) image += right[k] * quadAt(tile + k * block.stride);
        sum.lanes += times * quadAt(a.at(row, runA)) * image;
      } else {
        for (Index k = 0; k < b.width(); ++k)
          sum.add(a.at(row, runA), tile + k * block.stride, a.width(), times * right[k]);
      }
    }
  }
  return sum.total();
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
    DotSum sum;
    sum.add(a.asColumns().column(i), product.column(i - rows.begin), a.width, 1);
    out[i] += sum.total();
  }
}

// Rows that touch the same entries of the same block go together to `steady`, and any others one by one to `single`.
template <typename Steady, typename Single>
void routeRows(const Chunk& a, const Chunk& b, const RowBlocks blocks, bool wantsSteady, Steady steady, Single single) {
  constexpr Index kShortestStretch = 6;
  const Index count = a.rows;
  Index moves = 0;
  for (Index i = 0; i < count; ++i) moves += a.moves[i] | b.moves[i];
  if (!wantsSteady || moves * kShortestStretch > count) {
    for (Index i = 0; i < count; ++i) {
      if (blocks.blockOfRow[i] >= 0) single(i, blocks[blocks.blockOfRow[i]]);
    }
    return;
  }
  for (Range rows{0, 1}; rows.begin < count; rows = {rows.end, rows.end + 1}) {
    while (rows.end < count && !(a.moves[rows.end] | b.moves[rows.end])) ++rows.end;
    if (blocks.blockOfRow[rows.begin] >= 0) steady(rows, blocks[blocks.blockOfRow[rows.begin]]);
  }
}

bool suitsBlas(const Chunk& a, const Chunk& b, const RowBlocks& blocks) {
  constexpr Index kSmallestBlock = 32;
  return a.width == blocks.rows && b.width == blocks.columns && a.width * b.width >= kSmallestBlock;
}

}  // namespace

// Flattening compiles each helper above for the same processor as its caller.
[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addDotProducts(const Chunk& chunk, const ConstMatrix raw, double* out) {
  const Integers levels = Integers(chunk.levels).first(chunk.rows);
  withRuns(chunk, [=](auto a) {
    for (Index i = 0; i < length(levels); ++i) {
      if (levels[i] < 0) continue;
      DotSum sum;
      for (Index run = 0; run < a.count; ++run)
        sum.add(a.at(i, run), raw.column(levels[i]) + a.start(i, run), a.width(), 1);
      out[i] += a.width() < kQuad ? sum.rest : sum.total();
    }
  });
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addWeightedRows(const Chunk& chunk, const double* weights,
                                                           const Matrix raw) {
  const Integers levels = Integers(chunk.levels).first(chunk.rows);
  if (chunk.width == kQuad && raw.columns == 1 && raw.rows <= kMostTiledWeights) {
    return addRowsByStart(Runs<kQuad>(chunk), levels, weights, Values(raw.data, raw.rows));
  }
  withRuns(chunk, [=](auto a) {
    for (Index i = 0; i < length(levels); ++i) {
      if (levels[i] < 0) continue;
      const double weight = weights[i];
      double* sums = raw.column(levels[i]);
      for (Index run = 0; run < a.count; ++run) addScaled(a.at(i, run), a.width(), weight, sums + a.start(i, run));
    }
  });
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addOuterProducts(const Chunk& left, const Chunk& right,
                                                            const double* weights, RowBlocks blocks, Tiles* tiles,
                                                            Scratch& scratch) {
  withRuns(left, [&](auto a) {
    withRuns(right, [&](auto b) {
      constexpr bool isQuad = std::is_same_v<decltype(a), Runs<kQuad>>;
      const auto steady = [&](Range rows, Matrix block) {
        if constexpr (isQuad) return addSteadyProducts(a, b, rows, weights, block);
        outerProductsByBlas(left, right, rows, weights, block, scratch);
      };
      if constexpr (isQuad) {
        const auto tiled = [=](Index row, Matrix) { addToTiles(a, b, row, weights[row], *tiles); };
        if (tiles) return routeRows(left, right, blocks, true, steady, tiled);
      }
      const auto single = [=](Index row, Matrix block) { addOuterProduct(a, b, row, weights[row], block); };
      routeRows(left, right, blocks, isQuad || suitsBlas(left, right, blocks), steady, single);
    });
  });
}

[[gnu::flatten]] SMOOTHKIT_VECTORIZED void addQuadraticForms(const Chunk& left, const Chunk& right, RowBlocks blocks,
                                                             double scale, double* out, Scratch& scratch) {
  withRuns(left, [&](auto a) {
    withRuns(right, [&](auto b) {
      const auto steady = [&](Range rows, Matrix block) {
        quadraticFormsByBlas(left, right, rows, block, scale, out, scratch);
      };
      const auto single = [=](Index row, Matrix block) { out[row] += scale * quadraticForm(a, b, row, block); };
      routeRows(left, right, blocks, suitsBlas(left, right, blocks), steady, single);
    });
  });
}

}  // namespace smoothkit
