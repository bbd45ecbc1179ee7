#!/usr/bin/env bash
# scripts/build-libraries.sh PREFIX: builds the addon's static libraries from source, for macOS and Windows (in Git Bash,
# with CC and CXX set to clang-cl). They have no threads, OpenMP or Fortran, so nothing in them needs adapting.
set -euo pipefail
prefix=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() {
  local repository=$1 tag=$2
  shift 2
  git clone --quiet --depth 1 --branch "$tag" "https://github.com/$repository" "$work/$repository"
  cmake -S "$work/$repository" -B "$work/$repository/built" -G Ninja -DCMAKE_BUILD_TYPE=Release -DBUILD_SHARED_LIBS=OFF \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_POSITION_INDEPENDENT_CODE=ON \
    -DCMAKE_POLICY_DEFAULT_CMP0091=NEW -DCMAKE_MSVC_RUNTIME_LIBRARY=MultiThreaded -DBUILD_TESTING=OFF "$@"
  cmake --build "$work/$repository/built" --target install
}

# A serial OpenBLAS gives wrong numbers on several threads at once, unless it locks.
build OpenMathLib/OpenBLAS v0.3.28 -DUSE_THREAD=OFF -DUSE_LOCKING=ON -DNOFORTRAN=ON -DC_LAPACK=ON -DDYNAMIC_ARCH=ON
build DrTimothyAldenDavis/SuiteSparse v7.8.3 -DSUITESPARSE_ENABLE_PROJECTS="cholmod;spqr" -DBLA_VENDOR=OpenBLAS -DBLA_STATIC=ON \
  -DSUITESPARSE_USE_OPENMP=OFF -DSUITESPARSE_USE_FORTRAN=OFF -DSUITESPARSE_USE_CUDA=OFF -DCHOLMOD_PARTITION=OFF
echo "Now put a static libRmath and Rmath.h in $prefix: R's src/nmath/standalone builds them."
