#pragma once

#include "bindings/argument.h"
#include "sparse/block_pattern.h"

namespace smoothkit::bindings {

inline Napi::Object toObject(Napi::Env env, const UnitPairs& pairs) {
  auto object = Napi::Object::New(env);
  object.Set("first", toTypedArray(env, pairs.first));
  object.Set("second", toTypedArray(env, pairs.second));
  return object;
}

}  // namespace smoothkit::bindings
