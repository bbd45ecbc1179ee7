#pragma once

#include <optional>

#include "dense/matrix.h"

namespace smoothkit {

// One factor of a Kronecker product. Without values it is the identity.
struct TransformFactor {
  Index rows;
  Index columns;
  ConstValues values;
};

// A linear constraint, imposed by making one coefficient a weighted sum of the others.
struct Elimination {
  Index pivot;
  ConstValues weights;
};

// The map T = (F₁ ⊗ … ⊗ F_d) Z from a term's coefficients to the weights of its raw basis functions, where Z
// restores an eliminated coefficient. It carries centring and reparameterization, so that rows can stay sparse.
class Transform {
 public:
  struct Workspace {
    Scratch first;
    Scratch second;
  };

  Transform(std::vector<TransformFactor> factors, std::optional<Elimination> elimination);

  Index rawSize() const { return rawSize_; }
  Index size() const { return unconstrainedSize_ - (elimination_ ? 1 : 0); }

  // M' T, for M of rawSize() rows. Applied from both sides in turn, it gives T' M T. The result is in `workspace`.
  ConstMatrix reduce(ConstMatrix matrix, Workspace& workspace) const;

  // (T M)', for M of size() rows.
  ConstMatrix expand(ConstMatrix matrix, Workspace& workspace) const;

 private:
  Matrix applyFactors(ConstMatrix matrix, bool reducing, Workspace& workspace) const;

  std::vector<TransformFactor> factors_;
  std::optional<Elimination> elimination_;
  Index rawSize_ = 1;
  Index unconstrainedSize_ = 1;
};

}  // namespace smoothkit
