// The addon's entry point. src/native/addon.ts declares what each export takes and returns.
#include "bindings/handle.h"

namespace smoothkit::bindings {

Napi::Object initialize(Napi::Env, Napi::Object exports) {
  define(exports, "release", Handle::release);
  defineDense(exports);
  defineSparse(exports);
  defineDesign(exports);
  defineKernels(exports);
  return exports;
}

NODE_API_MODULE(smoothkit, initialize)

}  // namespace smoothkit::bindings
