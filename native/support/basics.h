#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>

// Compiles a hot loop for AVX2 with FMA and for any x86-64; the loader picks the one that the processor can run.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define SMOOTHKIT_VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define SMOOTHKIT_VECTORIZED
#endif

// A helper of a vectorized function must be inlined to be compiled for the same processor.
#define SMOOTHKIT_INLINE [[gnu::always_inline]] inline

namespace smoothkit {

using Index = std::int64_t;
using Values = std::span<double>;
using ConstValues = std::span<const double>;
using Integers = std::span<const std::int32_t>;

template <typename Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

// A broken precondition. The bindings turn it into a JavaScript error.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline void requireWithin(Integers indices, Index lowest, Index end, const char* message) {
  bool within = true;
  for (const std::int32_t index : indices) within &= index >= lowest && index < end;
  require(within, message);
}

}  // namespace smoothkit
