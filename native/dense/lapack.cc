#include "dense/lapack.h"

#include <cmath>

#include "dense/fortran.h"

namespace smoothkit {

void symmetricEigen(Matrix matrix, Values eigenvalues) {
  const Index size = matrix.rows;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) require(std::isfinite(matrix(i, j)), "eigen: the matrix is not finite");
  }
  // The workspace sizes that dsyevd documents.
  const Index workSize = 1 + 6 * size + 2 * size * size;
  const Fortran checkedWorkSize(workSize);
  std::vector<double> work(workSize);
  std::vector<int> integerWork(3 + 5 * size);
  int status = 0;
  dsyevd_("V", "L", Fortran(size), matrix.data, leading(matrix), eigenvalues.data(), work.data(), checkedWorkSize,
          integerWork.data(), Fortran(length(integerWork)), &status, 1, 1);
  if (status != 0) throw std::runtime_error("eigen: LAPACK did not converge");
}

bool solveGeneral(Matrix a, Matrix b) {
  if (a.rows == 0 || b.columns == 0) return true;
  std::vector<int> pivots(a.rows);
  int status = 0;
  dgesv_(Fortran(a.rows), Fortran(b.columns), a.data, leading(a), pivots.data(), b.data, leading(b), &status);
  return status == 0;
}

std::string blasDescription() {
  // OpenBLAS builds this text in a global buffer, so it is asked only once.
  static const std::string description = openblas_get_config();
  return description;
}

}  // namespace smoothkit
