/* Adapts the static libraries to life inside a Node.js process. The linker sends their calls here (--wrap);
   nothing outside the addon is affected. */
#include <stdio.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

/* Debian's SuiteSparse archives reach stdout and stderr by relocations that a shared object cannot hold. */
extern FILE *__real_stdout, *__real_stderr;
FILE *__wrap_stdout, *__wrap_stderr;

__attribute__((constructor)) static void bindStreams(void) {
  __wrap_stdout = __real_stdout;
  __wrap_stderr = __real_stderr;
}

/* Rmath and LAPACK print their warnings. The values that they return already say what went wrong. */
int __wrap_printf(const char* format, ...) {
  return 0;
}
int __wrap___printf_chk(int flag, const char* format, ...) {
  return 0;
}
int __wrap_puts(const char* text) {
  return 0;
}

/* OpenBLAS starts one thread for each of the host's cores as it loads, and its thread count is global. We keep it
   serial and split large operations ourselves (dense/blas.cc), so that each fit has its own thread budget. */
extern char* __real_getenv(const char* name);
char* __wrap_getenv(const char* name) {
  static char one[] = "1";
  return strcmp(name, "OPENBLAS_NUM_THREADS") == 0 ? one : __real_getenv(name);
}

/* OpenBLAS's fork handler can deadlock a child_process.spawn(). Node.js execs after fork, so it is not needed. */
int __wrap_pthread_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void)) {
  return 0;
}

/* CHOLMOD's OpenMP loops run serially: they would bring a second thread pool, and libgomp cannot be linked in. */
void GOMP_parallel(void (*body)(void*), void* data, unsigned threads, unsigned flags) {
  body(data);
}
int omp_get_num_threads(void) {
  return 1;
}
int omp_get_thread_num(void) {
  return 0;
}

/* METIS is not thread-safe, and we never select it. These satisfy the linker, and fail if they are ever reached. */
enum { METIS_ERROR = -4 };
int METIS_NodeND(void) {
  return METIS_ERROR;
}
int METIS_ComputeVertexSeparator(void) {
  return METIS_ERROR;
}

/* The one function of the Fortran runtime that our LAPACK routines call. The real one would bring in all of Fortran's
   input and output, which cannot be linked into a shared object. Fortran pads strings with spaces. */
void _gfortran_concat_string(size_t size, char* joined, size_t firstSize, const char* first, size_t secondSize,
                             const char* second) {
  for (size_t k = 0; k < size; ++k) {
    joined[k] = k < firstSize ? first[k] : k - firstSize < secondSize ? second[k - firstSize] : ' ';
  }
}
