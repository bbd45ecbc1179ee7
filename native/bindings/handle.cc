#include "bindings/handle.h"

namespace smoothkit::bindings {
namespace {

// Random bits that tell our handles from those of other addons.
constexpr napi_type_tag kTag = {0x8f3c51a7d2e9406bULL, 0xb41d7e09c6a3f852ULL};

void reportMemory(napi_env env, std::int64_t change) {
  std::int64_t total = 0;
  if (change != 0) napi_adjust_external_memory(env, change, &total);
}

}  // namespace

Napi::Value Handle::adopt(Napi::Env env, std::unique_ptr<Handle> handle, double bytes) {
  constexpr double kMostReported = 1e9;  // enough to prompt a collection
  const auto finalize = [](Napi::Env finalEnv, Handle* collected) {
    std::unique_ptr<Handle>(collected)->drop(finalEnv);
  };
  const auto external = Napi::External<Handle>::New(env, handle.get(), finalize);
  Handle* owned = handle.release();
  external.TypeTag(&kTag);
  owned->reportedBytes_ = static_cast<std::int64_t>(std::min(bytes, kMostReported));
  reportMemory(env, owned->reportedBytes_);
  return external;
}

Handle& Handle::of(Argument argument) {
  const Napi::Value value = argument.value();
  require(value.IsExternal() && value.As<Napi::External<Handle>>().CheckTypeTag(&kTag), "expected a handle");
  return *value.As<Napi::External<Handle>>().Data();
}

void Handle::drop(napi_env env) {
  object_.reset();
  reportMemory(env, -reportedBytes_);
  reportedBytes_ = 0;
}

Napi::Value Handle::release(const Call& call) {
  of(call[0]).drop(call.env());
  return {};
}

}  // namespace smoothkit::bindings
