#pragma once

#include "design/piece.h"

namespace smoothkit {

// Array arithmetic for a tensor product whose rows lie on a grid (Currie, Durbán and Eilers 2006).
//
// Let Q_j hold the products B_j[i, a] B_j[i, b] of margin j, for each stored row i and each pair of functions that
// overlap. Then the entries of B'WB are (Q₁ ⊗ … ⊗ Q_d)' w, which takes one matrix product for each axis, where the
// rows one by one would each take the square of their non-zeros. Cells may be empty, or hold several rows.
class GridProduct {
 public:
  // Whether the piece lies on a grid that is small enough for this to be faster.
  static bool suits(const Piece& piece, Index rows);

  GridProduct(const Piece& piece, Index rows);
  GridProduct(const GridProduct&) = delete;
  GridProduct& operator=(const GridProduct&) = delete;

  static double operations(const Piece& piece);

  // block += B' diag(weights) B
  void addCrossProduct(const double* weights, Matrix block) const;

  // out[i] += B[i] block B[i]'
  void addLeverages(ConstMatrix block, double* out) const;

 private:
  template <typename Visit>
  void forEachEntry(Visit visit) const;
  double squaredMultiplier(Index row) const;

  const Piece& piece_;
  std::vector<Index> cellOfRow_;
  std::vector<std::vector<std::pair<Index, Index>>> overlaps_;  // for each margin
  std::vector<std::vector<double>> products_;                   // each Q_j
  std::optional<Transform> axes_;
};

}  // namespace smoothkit
