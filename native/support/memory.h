#pragma once

#include <cstddef>

namespace smoothkit {

// Electron's malloc ends the process when it is asked for 2 GB. So the addon's large blocks, CHOLMOD's among them,
// come straight from the operating system, and go back to it as soon as they are freed.
void routeSuiteSparseMemory();

// How many such blocks there have been.
std::size_t mappedBlockCount();

}  // namespace smoothkit
