#pragma once

#include <memory>
#include <optional>

#include "sparse/block_pattern.h"

namespace smoothkit {

// What remains of a matrix when its leaves have been eliminated: LAPACK or CHOLMOD factors it.
// Its values are the caller's, laid out as `locate` says. Units are numbered from the first one after the leaves.
class Core {
 public:
  virtual ~Core() = default;

  // How the values are laid out, unless they are a dense matrix.
  virtual const BlockPattern* sparsePattern() const = 0;
  bool isDense() const { return sparsePattern() == nullptr; }
  virtual Index valueCount() const = 0;
  virtual BlockAddress locate(Index rowUnit, Index columnUnit) const = 0;

  // Memory for the factor and its inverse, beyond the caller's values, and multiply-adds to factor.
  virtual double workspaceBytes() const = 0;
  virtual double operations() const = 0;

  // Returns log|A|, or nothing if A is not positive definite. The values may be overwritten and must then be kept.
  virtual std::optional<double> factorize(Values values) = 0;
  virtual void solve(Matrix rightSides) = 0;

  // Z = R⁻¹ Z, and R⁻ᵀ Z, for some R with R'R = A. Row j of R belongs to coefficient j.
  virtual void solveRoot(Matrix rightSides) = 0;
  virtual void solveRootTransposed(Matrix rightSides) = 0;

  // The entries of A⁻¹ that the layout has room for, with both triangles of the diagonal blocks.
  virtual void invert(Values inverse) = 0;
};

std::unique_ptr<Core> makeDenseCore(Integers unitSizes, int threads);
std::unique_ptr<Core> makeSupernodalCore(BlockPattern pattern, int threads);

}  // namespace smoothkit
