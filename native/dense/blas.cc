#include "dense/blas.h"

#include <cmath>

#include "dense/fortran.h"
#include "support/cancellation.h"
#include "support/parallel.h"

namespace smoothkit {
namespace {

// Below this many multiply-adds, entering OpenBLAS costs more than the arithmetic.
constexpr double kTiny = 400;

// BLAS does several multiply-adds in the time that a plain loop does one.
constexpr double kBlasAdvantage = 4;

const char* flag(Operand operand) {
  return operand.isTransposed ? "T" : "N";
}

double operations(Index a, Index b, Index c) {
  return static_cast<double>(a) * static_cast<double>(b) * static_cast<double>(c);
}

Operand rowsOf(Operand a, Range range) {
  if (a.isTransposed) return transposed(a.matrix.columnRange(range.begin, range.size()));
  return a.matrix.rowRange(range.begin, range.size());
}

void multiplyByLoops(double alpha, Operand a, Operand b, double beta, Matrix c) {
  for (Index j = 0; j < c.columns; ++j) {
    for (Index i = 0; i < c.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < a.columns(); ++k) sum += a(i, k) * b(k, j);
      c(i, j) = alpha * sum + (beta == 0 ? 0 : beta * c(i, j));
    }
  }
}

void multiplyByBlas(double alpha, Operand a, Operand b, double beta, Matrix c) {
  throwIfCancelled();
  if (c.columns == 1 && !b.isTransposed) {
    dgemv_(flag(a), Fortran(a.matrix.rows), Fortran(a.matrix.columns), &alpha, a.matrix.data, leading(a.matrix),
           b.matrix.data, Fortran(1), &beta, c.data, Fortran(1));
    return;
  }
  dgemm_(flag(a), flag(b), Fortran(c.rows), Fortran(c.columns), Fortran(a.columns()), &alpha, a.matrix.data,
         leading(a.matrix), b.matrix.data, leading(b.matrix), &beta, c.data, leading(c));
}

void solveByBlas(const char* side, Operand lower, Matrix b) {
  const double one = 1;
  dtrsm_(side, "L", flag(lower), "N", Fortran(b.rows), Fortran(b.columns), &one, lower.matrix.data,
         leading(lower.matrix), b.data, leading(b));
}

// Solves T x = b in place by substitution; T is L, or L' when `lower` is transposed.
void substitute(Operand lower, double* x, Index step) {
  const Index size = lower.rows();
  for (Index done = 0; done < size; ++done) {
    const Index i = lower.isTransposed ? size - 1 - done : done;
    const Range known = lower.isTransposed ? Range{i + 1, size} : Range{0, i};
    double sum = x[i * step];
    for (Index k = known.begin; k < known.end; ++k) sum -= lower(i, k) * x[k * step];
    x[i * step] = sum / lower(i, i);
  }
}

}  // namespace

void multiply(double alpha, Operand a, Operand b, double beta, Matrix c, int threads) {
  const double work = operations(c.rows, c.columns, a.columns());
  if (work <= kTiny) return multiplyByLoops(alpha, a, b, beta, c);
  const int parts = partsFor(work / kBlasAdvantage, threads);
  if (parts == 1) return multiplyByBlas(alpha, a, b, beta, c);
  parallelFor(parts, [&](int part) {
    const Range rows = share(c.rows, part, parts);
    multiplyByBlas(alpha, rowsOf(a, rows), b, beta, c.rowRange(rows.begin, rows.size()));
  });
}

void multiplySymmetric(double alpha, ConstMatrix a, double beta, Matrix c, int threads) {
  const double work = operations(a.rows, a.rows, a.columns) / 2;
  if (a.columns == 1) {
    for (Index j = 0; j < c.columns; ++j) {
      for (Index i = j; i < c.rows; ++i) c(i, j) = alpha * a(j, 0) * a(i, 0) + (beta == 0 ? 0 : beta * c(i, j));
    }
    return;
  }
  if (work <= kTiny) {
    for (Index j = 0; j < c.columns; ++j) {
      const Index below = c.rows - j;
      multiplyByLoops(alpha, a.rowRange(j, below), transposed(a.rowRange(j, 1)), beta, c.block(j, j, below, 1));
    }
    return;
  }
  const int parts = partsFor(work / kBlasAdvantage, threads);
  // Bands of rows with equal shares of the triangle's area.
  const auto edge = [&](int part) { return std::llround(c.rows * std::sqrt(static_cast<double>(part) / parts)); };
  const auto multiplyBand = [&](int part) {
    const Index first = edge(part);
    const Index count = edge(part + 1) - first;
    const ConstMatrix band = a.rowRange(first, count);
    multiply(alpha, band, transposed(a.rowRange(0, first)), beta, c.block(first, 0, count, first));
    dsyrk_("L", "N", Fortran(count), Fortran(a.columns), &alpha, band.data, leading(a), &beta, &c(first, first),
           leading(c));
  };
  parallelFor(parts, std::cref(multiplyBand));
}

void solveLeft(Operand lower, Matrix b) {
  constexpr Index kFewColumns = 3;  // dtrsm copies the whole triangle first, which these do not repay
  const bool isTiny = operations(b.rows, b.rows, b.columns) / 2 <= kTiny;
  if (!isTiny && b.columns > kFewColumns) return solveByBlas("L", lower, b);
  for (Index j = 0; j < b.columns; ++j) {
    if (isTiny) {
      substitute(lower, b.column(j), 1);
    } else {
      dtrsv_("L", flag(lower), "N", Fortran(b.rows), lower.matrix.data, leading(lower.matrix), b.column(j), Fortran(1));
    }
  }
}

void solveRight(Operand lower, Matrix b, int threads) {
  const double work = operations(b.columns, b.columns, b.rows) / 2;
  if (work <= kTiny) {
    for (Index i = 0; i < b.rows; ++i) substitute({lower.matrix, !lower.isTransposed}, &b(i, 0), b.stride);
    return;
  }
  const int parts = partsFor(work, threads);
  const auto solveBand = [&](int part) {
    const Range rows = share(b.rows, part, parts);
    solveByBlas("R", lower, b.rowRange(rows.begin, rows.size()));
  };
  parallelFor(parts, std::cref(solveBand));
}

}  // namespace smoothkit
