#pragma once

#include <cholmod.h>

#include "dense/matrix.h"

namespace smoothkit {

// The structure of a supernodal CHOLMOD factor, seen as a sequence of panels. Indices are in elimination order.
class Supernodes {
 public:
  explicit Supernodes(const cholmod_factor& factor);

  // The position of an entry, or of its mirror image, among the factor's values.
  Index position(Index row, Index column) const;

  double logDeterminant(const double* factor) const;

  // The entries of the inverse on the factor's pattern (Takahashi, Fagan and Chen 1973), laid out like the factor.
  void invert(const double* factor, double* inverse, int threads) const;

 private:
  std::span<const Index> rows(Index node) const { return {rows_ + rowStart_[node], rows_ + rowStart_[node + 1]}; }
  Index width(Index node) const { return columnStart_[node + 1] - columnStart_[node]; }

  template <typename Element>
  MatrixView<Element> panel(Element* values, Index node) const {
    return {values + valueStart_[node], length(rows(node)), width(node)};
  }

  void gather(const double* inverse, std::span<const Index> wanted, Matrix block) const;

  Index count_;
  const Index* columnStart_;
  const Index* rowStart_;
  const Index* valueStart_;
  const Index* rows_;
  std::vector<Index> nodeOfColumn_;
};

}  // namespace smoothkit
