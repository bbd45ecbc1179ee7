#include "sparse/supernodes.h"

#include "dense/cholesky.h"

namespace smoothkit {

Supernodes::Supernodes(const cholmod_factor& factor)
    : count_(static_cast<Index>(factor.nsuper)),
      columnStart_(static_cast<const Index*>(factor.super)),
      rowStart_(static_cast<const Index*>(factor.pi)),
      valueStart_(static_cast<const Index*>(factor.px)),
      rows_(static_cast<const Index*>(factor.s)) {
  for (Index node = 0; node < count_; ++node) nodeOfColumn_.insert(nodeOfColumn_.end(), width(node), node);
}

Index Supernodes::position(Index row, Index column) const {
  if (row < column) std::swap(row, column);
  const Index node = nodeOfColumn_[column];
  const auto nodeRows = rows(node);
  const Index localRow = std::ranges::lower_bound(nodeRows, row) - nodeRows.begin();
  return valueStart_[node] + localRow + (column - columnStart_[node]) * length(nodeRows);
}

double Supernodes::logDeterminant(const double* factor) const {
  long double sum = 0;
  for (Index node = 0; node < count_; ++node) sum += panelLogDeterminant(panel(factor, node));
  return static_cast<double>(sum);
}

// The inverse on the rows and columns `wanted`. They all meet below one supernode, so the factor's fill holds them.
void Supernodes::gather(const double* inverse, std::span<const Index> wanted, Matrix block) const {
  const Index count = length(wanted);
  std::vector<Index> localRow(count);
  for (Index j = 0; j < count;) {
    const Index node = nodeOfColumn_[wanted[j]];
    const auto nodeRows = rows(node);
    for (Index i = j, at = 0; i < count; ++i) {
      while (nodeRows[at] != wanted[i]) ++at;
      localRow[i] = at;
    }
    for (; j < count && nodeOfColumn_[wanted[j]] == node; ++j) {
      const double* column = panel(inverse, node).column(localRow[j]);
      for (Index i = j; i < count; ++i) block(i, j) = column[localRow[i]];
    }
  }
  mirrorLower(block);
}

void Supernodes::invert(const double* factor, double* inverse, int threads) const {
  Scratch gathered;
  Scratch scratch;
  for (Index node = count_ - 1; node >= 0; --node) {
    const auto below = rows(node).subspan(width(node));
    const Matrix inverseBelow = gathered.shape(length(below), length(below));
    gather(inverse, below, inverseBelow);
    invertPanel(panel(factor, node), inverseBelow, panel(inverse, node), scratch, threads);
  }
}

}  // namespace smoothkit
