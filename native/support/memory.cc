#include "support/memory.h"

#include <SuiteSparse_config.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <sys/mman.h>
#endif

namespace smoothkit {
namespace {

// Smaller blocks are reused by malloc, which is faster than faulting in new pages.
constexpr std::size_t kSmallestMapped = std::size_t{32} << 20;
constexpr std::size_t kPage = 4096;

// It fills the page before a mapped block. The list is searched, since a block from malloc has no such page.
struct Mapping {
  Mapping* next;
  std::size_t bytes;

  void* block() { return reinterpret_cast<char*>(this) + kPage; }
};

std::mutex listLock;
Mapping* mappings = nullptr;
std::atomic<std::size_t> blockCount = 0;

#ifdef _WIN32
void* mapPages(std::size_t bytes) {
  return VirtualAlloc(nullptr, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}
void unmapPages(void* pages, std::size_t) {
  VirtualFree(pages, 0, MEM_RELEASE);
}
#else
void* mapPages(std::size_t bytes) {
  void* pages = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return pages == MAP_FAILED ? nullptr : pages;
}
void unmapPages(void* pages, std::size_t bytes) {
  munmap(pages, bytes);
}
#endif

// Zeros, or null.
void* mapBlock(std::size_t bytes) {
  void* pages = bytes < SIZE_MAX - kPage ? mapPages(kPage + bytes) : nullptr;
  if (!pages) return nullptr;
  const std::scoped_lock guard(listLock);
  mappings = new (pages) Mapping{mappings, bytes};
  ++blockCount;
  return mappings->block();
}

// The size of a mapped block, and 0 for any other.
std::size_t findBlock(void* block, bool unlinks) {
  if (reinterpret_cast<std::uintptr_t>(block) % kPage != 0) return 0;
  const std::scoped_lock guard(listLock);
  for (Mapping** link = &mappings; *link; link = &(*link)->next) {
    Mapping* mapping = *link;
    if (mapping->block() != block) continue;
    if (unlinks) *link = mapping->next;
    return mapping->bytes;
  }
  return 0;
}

void* allocate(std::size_t bytes) {
  return bytes < kSmallestMapped ? std::malloc(std::max<std::size_t>(bytes, 1)) : mapBlock(bytes);
}

void release(void* block) {
  const std::size_t bytes = findBlock(block, true);
  if (bytes == 0) return std::free(block);
  unmapPages(static_cast<char*>(block) - kPage, kPage + bytes);
}

// SuiteSparse has checked that the product does not overflow.
void* allocateZeros(std::size_t count, std::size_t size) {
  return count * size < kSmallestMapped ? std::calloc(count, size) : mapBlock(count * size);
}

void* reallocate(void* block, std::size_t bytes) {
  const std::size_t mapped = findBlock(block, false);
  if (mapped == 0 && bytes < kSmallestMapped) return std::realloc(block, bytes);
  // The size of a block from malloc is not known, until it is resized to the most that it can have been.
  void* moved = allocate(bytes);
  void* source = moved && mapped == 0 ? std::realloc(block, kSmallestMapped) : block;
  if (!moved || !source) {
    release(moved);
    return nullptr;
  }
  std::memcpy(moved, source, std::min(mapped > 0 ? mapped : kSmallestMapped, bytes));
  release(source);
  return moved;
}

}  // namespace

void routeSuiteSparseMemory() {
  static std::once_flag once;
  std::call_once(once, [] {
#if SUITESPARSE_MAIN_VERSION >= 7
    SuiteSparse_config_malloc_func_set(allocate);
    SuiteSparse_config_calloc_func_set(allocateZeros);
    SuiteSparse_config_realloc_func_set(reallocate);
    SuiteSparse_config_free_func_set(release);
#else
    SuiteSparse_config.malloc_func = allocate;
    SuiteSparse_config.calloc_func = allocateZeros;
    SuiteSparse_config.realloc_func = reallocate;
    SuiteSparse_config.free_func = release;
#endif
  });
}

std::size_t mappedBlockCount() {
  return blockCount;
}

}  // namespace smoothkit

// These are local to the addon. A small block is malloc's, as the C++ library's are, so either side can free it.
// AddressSanitizer needs its own.
#ifndef __SANITIZE_ADDRESS__
void* operator new(std::size_t bytes) {
  if (void* block = smoothkit::allocate(bytes)) return block;
  throw std::bad_alloc();
}
void* operator new[](std::size_t bytes) {
  return operator new(bytes);
}
void* operator new(std::size_t bytes, const std::nothrow_t&) noexcept {
  return smoothkit::allocate(bytes);
}
void operator delete(void* block) noexcept {
  smoothkit::release(block);
}
void operator delete[](void* block) noexcept {
  smoothkit::release(block);
}
void operator delete(void* block, std::size_t) noexcept {
  smoothkit::release(block);
}
void operator delete[](void* block, std::size_t) noexcept {
  smoothkit::release(block);
}
#endif
