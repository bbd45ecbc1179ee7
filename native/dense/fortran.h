#pragma once

#include <climits>
#include <cstddef>

#include "dense/matrix.h"

// The BLAS and LAPACK routines in use. Trailing size_t arguments are the lengths of Fortran strings.
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*, const int*,
            const double*, const int*, const double*, double*, const int*);
void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*, const double*, const int*,
            const double*, double*, const int*);
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*, const int*, const double*,
            double*, const int*);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*, const double*,
            const int*, double*, const int*);
void dtrsv_(const char*, const char*, const char*, const int*, const double*, const int*, double*, const int*);
void dpotrf_(const char*, const int*, double*, const int*, int*);
void dgesv_(const int*, const int*, double*, const int*, int*, double*, const int*, int*);
void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*, const int*, int*, const int*,
             int*, std::size_t, std::size_t);
char* openblas_get_config();
}

namespace smoothkit {

// A dimension as Fortran takes it: 32 bits, by address.
class Fortran {
 public:
  explicit Fortran(Index value) : value_(static_cast<int>(value)) {
    require(value <= INT_MAX, "a dense matrix is too large for BLAS");
  }
  operator const int*() const { return &value_; }

 private:
  int value_;
};

inline Fortran leading(ConstMatrix matrix) {
  return Fortran(std::max<Index>(matrix.stride, 1));
}

}  // namespace smoothkit
