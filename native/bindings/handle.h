#pragma once

#include <memory>
#include <typeinfo>

#include "bindings/argument.h"

namespace smoothkit::bindings {

// JavaScript's share in a native object. It ends with release(), or else when the handle is garbage collected.
class Handle {
 public:
  // `bytes` tells the garbage collector how much a forgotten handle holds.
  template <typename Object>
  static Napi::Value wrap(Napi::Env env, std::shared_ptr<Object> object, double bytes = 0) {
    return adopt(env, std::unique_ptr<Handle>(new Handle(std::move(object), typeid(Object))), bytes);
  }

  template <typename Object>
  static std::shared_ptr<Object> unwrap(Argument argument) {
    const Handle& handle = of(argument);
    require(handle.type_ == typeid(Object), "expected another kind of handle");
    require(handle.object_ != nullptr, "the handle has been released");
    return std::static_pointer_cast<Object>(handle.object_);
  }

  static Napi::Value release(const Call& call);

 private:
  Handle(std::shared_ptr<void> object, const std::type_info& type) : object_(std::move(object)), type_(type) {}

  static Napi::Value adopt(Napi::Env env, std::unique_ptr<Handle> handle, double bytes);
  static Handle& of(Argument argument);
  void drop(napi_env env);

  std::shared_ptr<void> object_;
  const std::type_info& type_;
  std::int64_t reportedBytes_ = 0;
};

}  // namespace smoothkit::bindings
