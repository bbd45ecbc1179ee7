#pragma once

#include <cholmod.h>

#include <memory>
#include <new>

#include "support/basics.h"

namespace smoothkit {

// The one owner of a CHOLMOD context. It must outlive everything allocated in it.
class CholmodWorkspace {
 public:
  template <typename Object, int (*release)(Object**, cholmod_common*)>
  struct Releaser {
    cholmod_common* common = nullptr;
    void operator()(Object* object) const { release(&object, common); }
  };
  using Factor = std::unique_ptr<cholmod_factor, Releaser<cholmod_factor, cholmod_l_free_factor>>;
  using Dense = std::unique_ptr<cholmod_dense, Releaser<cholmod_dense, cholmod_l_free_dense>>;
  using Sparse = std::unique_ptr<cholmod_sparse, Releaser<cholmod_sparse, cholmod_l_free_sparse>>;

  CholmodWorkspace() {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.nmethods = 1;  // AMD alone: see METIS in support/link_shim.c
    common_.method[0].ordering = CHOLMOD_AMD;
    common_.supernodal = CHOLMOD_SUPERNODAL;
    common_.quick_return_if_not_posdef = true;
  }
  ~CholmodWorkspace() { cholmod_l_finish(&common_); }
  CholmodWorkspace(const CholmodWorkspace&) = delete;
  CholmodWorkspace& operator=(const CholmodWorkspace&) = delete;

  cholmod_common* common() { return &common_; }

  // Throws if the last call failed. A matrix that is not positive definite is no failure.
  void check() const {
    if (common_.status == CHOLMOD_OUT_OF_MEMORY || common_.status == CHOLMOD_TOO_LARGE) throw std::bad_alloc();
    if (common_.status < CHOLMOD_OK) throw std::runtime_error("CHOLMOD rejected its input");
  }

  // Takes ownership of what the last call returned, and checks that call.
  template <typename Owner>
  Owner own(typename Owner::pointer object) {
    Owner owner(object, {&common_});
    check();
    return owner;
  }

 private:
  cholmod_common common_;
};

static_assert(sizeof(SuiteSparse_long) == sizeof(Index));

// CHOLMOD's description of compressed columns that we own. Without values it describes a pattern.
inline cholmod_sparse borrowSparse(Index rows, std::span<const Index> columnStarts, const Index* rowIndices,
                                   const double* values) {
  cholmod_sparse matrix{};
  matrix.nrow = rows;
  matrix.ncol = columnStarts.size() - 1;
  matrix.nzmax = columnStarts.back();
  matrix.p = const_cast<Index*>(columnStarts.data());
  matrix.i = const_cast<Index*>(rowIndices);
  matrix.x = const_cast<double*>(values);
  matrix.itype = CHOLMOD_LONG;
  matrix.xtype = values ? CHOLMOD_REAL : CHOLMOD_PATTERN;
  matrix.dtype = CHOLMOD_DOUBLE;
  matrix.sorted = true;
  matrix.packed = true;
  return matrix;
}

}  // namespace smoothkit
