// The floor of the eeg workload: the least that a fit with known smoothing parameters could cost with dense BLAS on
// each series, on one thread. It is X'X by one dsyrk for each series, then one factorization.
// Usage: floor ROWS SERIES. Prints seconds.
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "dense/fortran.h"

int main(int, char** arguments) {
  const int series = std::atoi(arguments[2]);
  const int rows = std::atoi(arguments[1]) / series;
  const int own = 20;
  const int border = 65;
  const int size = own + border;
  const double one = 1;
  const double minusOne = -1;
  const double zero = 0;
  std::vector<double> design(static_cast<size_t>(series) * rows * size);
  for (size_t k = 0; k < design.size(); ++k) design[k] = static_cast<double>(k * k % 1009) / 1009 - 0.5;
  std::vector<double> products(static_cast<size_t>(series) * size * size);
  std::vector<double> complement(border * border);

  const auto start = std::chrono::steady_clock::now();
  for (size_t s = 0; s < static_cast<size_t>(series); ++s) {
    dsyrk_("L", "T", &size, &rows, &one, &design[s * rows * size], &rows, &zero, &products[s * size * size], &size);
  }
  for (size_t s = 0; s < static_cast<size_t>(series); ++s) {
    double* panel = &products[s * size * size];
    for (int j = 0; j < own; ++j) panel[j * (size + 1)] += 1;
    int failedAt = 0;
    dpotrf_("L", &own, panel, &size, &failedAt);
    if (failedAt != 0) return 1;
    dtrsm_("R", "L", "T", "N", &border, &own, &one, panel, &size, panel + own, &size);
    dsyrk_("L", "N", &border, &own, &minusOne, panel + own, &size, &one, complement.data(), &border);
  }
  std::printf("%f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}
