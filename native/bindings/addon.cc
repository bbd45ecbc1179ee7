// The addon's entry point. src/native/addon.ts declares what each export takes and returns.
#include "bindings/handle.h"
#include "support/cancellation.h"
#include "support/memory.h"

namespace smoothkit::bindings {

// Each thread's instance data is a reference to its flag's array, which therefore outlives the pointer to it.
Napi::Value watchCancellation(const Call& call) {
  const Integers flags = call[0].integers();
  require(!flags.empty(), "expected a flag");
  call.env().GetInstanceData<Napi::ObjectReference>()->Reset(call[0].value().As<Napi::Object>(), 1);
  cancellationFlag() = const_cast<CancellationFlag>(flags.data());
  return {};
}

Napi::Value mappedBlocks(const Call& call) {
  return Napi::Number::New(call.env(), static_cast<double>(mappedBlockCount()));
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new Napi::ObjectReference());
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
