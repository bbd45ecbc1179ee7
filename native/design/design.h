#pragma once

#include "design/strip.h"
#include "sparse/sparse_qr.h"
#include "support/parallel.h"

namespace smoothkit {

// The model matrices X₁ … X_K of K linear predictors over one coefficient vector. None of them is ever formed:
// chunks of raw rows are expanded from the margins as they are needed. The arrays of the pieces are borrowed.
class Design {
 public:
  Design(Index rows, Index predictors, std::vector<Slab> slabs, std::vector<Grouping> groupings,
         std::vector<Piece> pieces, int threads);
  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;

  Index rows() const { return rows_; }
  Index predictors() const { return predictors_; }
  Index size() const { return size_; }
  int threads() const { return threads_; }
  const std::vector<Slab>& slabs() const { return slabs_; }
  const std::vector<Grouping>& groupings() const { return groupings_; }
  const std::vector<Strip>& strips() const { return strips_; }

  // The non-zeros in one row of all the predictors.
  Index nonZeros() const;

  // Column k of `predictors` becomes X_k β.
  void multiply(ConstValues coefficients, Values predictors) const;

  // out = Σ_k X_k' v_k, where v_k is column k of `vectors`.
  void multiplyTransposed(ConstValues vectors, Values out) const;

  // The given columns of X₁ … X_K stacked on one another.
  SparseColumns columns(Integers coefficients) const;

 private:
  struct RawVectors;

  void validate(const Piece& piece) const;

  // A piece's coefficients, with one column for each level.
  template <typename Element>
  MatrixView<Element> coefficientsOf(const Piece& piece, Element* all) const {
    const Slab& slab = slabs_[piece.slab];
    return {all + slab.firstCoefficient + piece.offset, piece.transform.size(), slab.levels, slab.width};
  }

  template <typename Visit>
  void forEachChunk(Range rows, Visit visit) const;
  int vectorParts() const;

  Index rows_;
  Index predictors_;
  Index size_ = 0;
  int threads_;
  std::vector<Slab> slabs_;
  std::vector<Grouping> groupings_;
  std::vector<Piece> pieces_;
  std::vector<Strip> strips_;
};

}  // namespace smoothkit
