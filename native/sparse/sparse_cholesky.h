#pragma once

#include "sparse/elimination_plan.h"
#include "support/parallel.h"

namespace smoothkit {

// Values to add to a matrix. Positions are doubles because JavaScript has no array of plain 64-bit integers.
struct Additions {
  ConstValues positions;
  ConstValues values;
};

// The Cholesky factorization of a block-sparse matrix: analysed once, then factored for any number of values.
//
//     A = [D B']   D is block diagonal, one block for each leaf. Leaves are eliminated here, in parallel;
//         [B C ]   the Core factors what remains, C − B D⁻¹ B'.
class SparseCholesky {
 public:
  SparseCholesky(std::shared_ptr<const BlockPattern> pattern, Solver solver, int threads);

  const BlockPattern& pattern() const { return *pattern_; }
  Index leaves() const { return leaves_; }
  bool hasDenseCore() const { return core_->isDense(); }

  // What factorize() and invert() will allocate, and the multiply-adds of one factorization.
  double bytes() const;
  double operations() const { return leafOperations_.back() + core_->operations(); }

  // Factors values + additions, as if the `held` coefficients were not in the matrix: they solve to zero and have
  // no variance. Returns the log-determinant, or nothing if the matrix is not positive definite.
  std::optional<double> factorize(ConstValues values, Additions additions, Integers held);

  // B = A⁻¹ B
  void solve(Matrix rightSides);

  // Z = R⁻¹ Z, for some R with R'R = A. Columns of standard normal numbers get the covariance A⁻¹.
  void solveRoot(Matrix rightSides);

  // B = R⁻ᵀ B. It takes a gradient to the coordinates in which A is the identity.
  void solveRootTransposed(Matrix rightSides);

  // The entries of A⁻¹ on the pattern.
  void invert(Values inverse);

  // After invert(), with a dense core: all of A⁻¹ among the coefficients from coreStart() on.
  ConstMatrix coreInverse() const;
  Index coreStart() const { return pattern_->start(leaves_); }

 private:
  enum class State { Empty, Factored, Inverted };

  Range leafShare(int part, int parts) const;
  int leafParts() const;
  Index borderSize(Index leaf) const { return pattern_->height(leaf) - pattern_->width(leaf); }
  Matrix coreBlock(double* coreValues, Index rowUnit, Index columnUnit) const;

  template <typename Visit>
  void forEachBorderEntry(Index leaf, Matrix border, double* coreValues, std::vector<Index>& places, Visit visit) const;
  template <typename Visit>
  void forEachCoreBlock(double* values, double* coreValues, Visit visit) const;

  void assemble(ConstValues values, Additions additions);
  void detachHeld();
  std::optional<double> eliminateLeaves(Range leaves, double* schurComplement);
  int prepareSolve(Matrix rightSides) const;
  void forwardSolve(Range leaves, Matrix rightSides, Matrix coreUpdate) const;
  Matrix solveLeavesForward(Matrix rightSides, int parts) const;
  void backSolve(Range leaves, Matrix rightSides) const;
  void invertLeaves(Range leaves, double* inverse);

  std::shared_ptr<const BlockPattern> pattern_;
  int threads_;
  Index leaves_;
  std::unique_ptr<Core> core_;
  std::vector<double> leafOperations_;  // running total, to divide the leaves evenly
  State state_ = State::Empty;
  std::vector<std::int32_t> held_;
  std::vector<double> panels_;  // A, with each leaf's panel replaced by its factor
  std::vector<double> coreValues_;
  std::vector<double> coreInverse_;
  std::vector<std::vector<double>> helperComplements_;  // what the other threads subtract from the core
};

}  // namespace smoothkit
