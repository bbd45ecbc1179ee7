// The addon's entry point. src/native/addon.ts declares what each export takes and returns.
#include "bindings/handle.h"
#include "support/cancellation.h"
#include "support/memory.h"

namespace smoothkit::bindings {

// The caller keeps the array for as long as its thread lives.
Napi::Value watchCancellation(const Call& call) {
  const Integers flags = call[0].integers();
  require(!flags.empty(), "expected a flag");
  cancellationFlag() = const_cast<CancellationFlag>(flags.data());
  return {};
}

Napi::Value mappedBlocks(const Call& call) {
  return Napi::Number::New(call.env(), static_cast<double>(mappedBlockCount()));
}

Napi::Object initialize(Napi::Env, Napi::Object exports) {
  routeSuiteSparseMemory();
  define(exports, "watchCancellation", watchCancellation);
  define(exports, "mappedBlocks", mappedBlocks);
  define(exports, "release", Handle::release);
  defineDense(exports);
  defineSparse(exports);
  defineDesign(exports);
  defineKernels(exports);
  return exports;
}

NODE_API_MODULE(smoothkit, initialize)

}  // namespace smoothkit::bindings
