#pragma once

#include <cstdint>

namespace smoothkit {

// A flag that another thread raises to end this thread's work. It must outlive that work. Null is never raised.
using CancellationFlag = std::int32_t*;

CancellationFlag& cancellationFlag();

// Long loops call this every few milliseconds.
void throwIfCancelled();

}  // namespace smoothkit
