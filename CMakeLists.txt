cmake_minimum_required(VERSION 3.18)
project(smoothkit C CXX)

# Warnings are errors in CI only: a newer compiler must not break an install.
option(SMOOTHKIT_WERROR "Treat compiler warnings as errors" $ENV{SMOOTHKIT_WERROR})
option(SMOOTHKIT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cc)
list(FILTER sources EXCLUDE REGEX "/mpi\\.cc$") # a second addon, which `smoothkit build-mpi` compiles
# On Windows, CMAKE_JS_SRC is the delay-load hook, by which the addon finds Node-API in Electron's executable.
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

# The kernels use vector types, so the compiler is GCC or Clang everywhere. Nothing reads errno or the floating-point
# flags, and keeping them exact would stop loops from vectorizing.
set(flags -Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast -fopenmp-simd)
if(SMOOTHKIT_WERROR)
  list(APPEND flags -Werror)
endif()
if(MSVC) # clang-cl
  list(TRANSFORM flags PREPEND /clang:)
endif()
target_compile_options(addon PRIVATE ${flags})
if(SMOOTHKIT_SANITIZE)
  target_compile_options(addon PRIVATE -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(addon PRIVATE -fsanitize=address,undefined)
endif()

# Static archives, in link order, so that the addon needs nothing beyond the C and C++ runtimes.
foreach(name spqr cholmod amd colamd camd ccolamd suitesparseconfig openblas Rmath)
  find_library(${name}_ARCHIVE NAMES lib${name}.a ${name}_static.lib ${name}.lib
    PATHS ${CMAKE_C_IMPLICIT_LINK_DIRECTORIES} REQUIRED)
  target_link_libraries(addon PRIVATE ${${name}_ARCHIVE})
endforeach()
find_package(Threads REQUIRED)
target_link_libraries(addon PRIVATE Threads::Threads ${CMAKE_JS_LIB})

# On Linux the libraries are a distribution's, which native/support/link_shim.c adapts. Elsewhere
# scripts/build-libraries.sh builds them without threads, OpenMP or Fortran, and they need no adapting.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_sources(addon PRIVATE native/support/link_shim.c)
  target_link_options(addon PRIVATE
    "LINKER:--version-script=${CMAKE_SOURCE_DIR}/native/bindings/exports.map,-z,nodelete")
  foreach(symbol stdout stderr printf __printf_chk puts getenv pthread_atfork)
    target_link_options(addon PRIVATE "LINKER:--wrap=${symbol}")
  endforeach()
elseif(APPLE)
  target_link_options(addon PRIVATE "LINKER:-exported_symbol,_napi_register_module_v1")
elseif(MSVC AND CMAKE_JS_NODELIB_DEF AND CMAKE_JS_NODELIB_TARGET)
  execute_process(COMMAND ${CMAKE_AR} /def:${CMAKE_JS_NODELIB_DEF} /out:${CMAKE_JS_NODELIB_TARGET} ${CMAKE_STATIC_LINKER_FLAGS})
endif()
