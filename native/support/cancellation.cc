#include "support/cancellation.h"

#include <atomic>
#include <stdexcept>

namespace smoothkit {

CancellationFlag& cancellationFlag() {
  thread_local CancellationFlag flag = nullptr;
  return flag;
}

void throwIfCancelled() {
  const CancellationFlag flag = cancellationFlag();
  if (flag && std::atomic_ref(*flag).load(std::memory_order_relaxed) != 0) throw std::runtime_error("cancelled");
}

}  // namespace smoothkit
