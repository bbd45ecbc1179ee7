cmake_minimum_required(VERSION 3.18)
project(smoothkit C CXX)

# Warnings are errors in CI only: a newer compiler must not break an install.
option(SMOOTHKIT_WERROR "Treat compiler warnings as errors" $ENV{SMOOTHKIT_WERROR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cc native/*.c)
add_library(addon SHARED ${sources} ${CMAKE_JS_SRC})
set_target_properties(addon PROPERTIES
  PREFIX "" SUFFIX ".node"
  CXX_STANDARD 20 CXX_STANDARD_REQUIRED ON
  C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

find_path(SUITESPARSE_INCLUDE cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_path(RMATH_INCLUDE Rmath.h REQUIRED)
target_include_directories(addon PRIVATE native)
target_include_directories(addon SYSTEM PRIVATE ${CMAKE_JS_INC} ${SUITESPARSE_INCLUDE} ${RMATH_INCLUDE})
target_compile_definitions(addon PRIVATE
  NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS
  NODE_API_NO_EXTERNAL_BUFFERS_ALLOWED NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
# Nothing reads errno or the floating-point flags, and keeping them exact would stop loops from vectorizing.
target_compile_options(addon PRIVATE -Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast -fopenmp-simd
  $<$<BOOL:${SMOOTHKIT_WERROR}>:-Werror>)

# Static archives, in link order, so that the addon needs nothing beyond the C and C++ runtimes.
foreach(name spqr cholmod amd colamd camd ccolamd suitesparseconfig openblas Rmath)
  find_library(${name}_ARCHIVE lib${name}.a PATHS ${CMAKE_C_IMPLICIT_LINK_DIRECTORIES} REQUIRED)
  target_link_libraries(addon PRIVATE ${${name}_ARCHIVE})
endforeach()
find_package(Threads REQUIRED)
target_link_libraries(addon PRIVATE Threads::Threads ${CMAKE_JS_LIB})

# native/support/link_shim.c explains each wrapped symbol.
target_link_options(addon PRIVATE "LINKER:--exclude-libs,ALL,-z,nodelete")
foreach(symbol stdout stderr printf __printf_chk puts getenv pthread_atfork)
  target_link_options(addon PRIVATE "LINKER:--wrap=${symbol}")
endforeach()
