#pragma once

#include <algorithm>
#include <vector>

#include "support/basics.h"

namespace smoothkit {

// A borrowed column-major matrix.
template <typename Element>
struct MatrixView {
  Element* data;
  Index rows;
  Index columns;
  Index stride;

  MatrixView(Element* first, Index rowCount, Index columnCount, Index columnStride)
      : data(first), rows(rowCount), columns(columnCount), stride(columnStride) {}
  MatrixView(Element* first, Index rowCount, Index columnCount) : MatrixView(first, rowCount, columnCount, rowCount) {}
  operator MatrixView<const Element>() const { return {data, rows, columns, stride}; }

  Element& operator()(Index row, Index column) const { return data[row + column * stride]; }
  Element* column(Index index) const { return data + index * stride; }
  MatrixView block(Index row, Index column, Index rowCount, Index columnCount) const {
    return {data + row + column * stride, rowCount, columnCount, stride};
  }
  MatrixView rowRange(Index first, Index count) const { return block(first, 0, count, columns); }
  MatrixView columnRange(Index first, Index count) const { return block(0, first, rows, count); }
};

using Matrix = MatrixView<double>;
using ConstMatrix = MatrixView<const double>;

// Memory that a loop reuses for matrices of changing shape. A new shape discards the contents.
class Scratch {
 public:
  Matrix shape(Index rows, Index columns) {
    if (length(storage_) < rows * columns) storage_.resize(rows * columns);
    return {storage_.data(), rows, columns};
  }

 private:
  std::vector<double> storage_;
};

inline void copy(ConstMatrix from, Matrix to) {
  for (Index j = 0; j < from.columns; ++j) {
    for (Index i = 0; i < from.rows; ++i) to(i, j) = from(i, j);
  }
}

inline void copyTransposed(ConstMatrix from, Matrix to) {
  for (Index j = 0; j < from.columns; ++j) {
    for (Index i = 0; i < from.rows; ++i) to(j, i) = from(i, j);
  }
}

inline void add(ConstMatrix from, Matrix to) {
  for (Index j = 0; j < from.columns; ++j) {
    for (Index i = 0; i < from.rows; ++i) to(i, j) += from(i, j);
  }
}

inline void setZero(Matrix matrix) {
  for (Index j = 0; j < matrix.columns; ++j) std::fill_n(matrix.column(j), matrix.rows, 0.0);
}

// Completes a symmetric matrix from its lower triangle, in tiles that stay in the cache.
inline void mirrorLower(Matrix square) {
  constexpr Index kTile = 32;
  for (Index first = 0; first < square.rows; first += kTile) {
    const Index end = std::min(first + kTile, square.rows);
    for (Index i = first + 1; i < square.rows; ++i) {
      for (Index j = first; j < std::min(end, i); ++j) square(j, i) = square(i, j);
    }
  }
}

}  // namespace smoothkit
