#pragma once

#include <napi.h>

#include <string>
#include <vector>

#include "dense/matrix.h"

namespace smoothkit::bindings {

// A JavaScript value on its way into C++. Each conversion checks the type, and throws if it is wrong.
class Argument {
 public:
  Argument(Napi::Value value) : value_(value) {}

  Napi::Value value() const { return value_; }
  bool isMissing() const { return value_.IsUndefined(); }

  Index index() const;
  int threads() const;
  bool flag() const;
  double number() const;
  std::string text() const;
  Values values() const;
  Integers integers() const;
  Matrix matrix() const;  // { rows, columns, values }
  std::vector<Argument> list() const;
  Argument operator[](const char* key) const;

 private:
  Napi::Value value_;
};

// The arguments of one call.
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info) : info_(info) {}

  Napi::Env env() const { return info_.Env(); }
  Argument operator[](std::size_t position) const { return info_[position]; }

 private:
  const Napi::CallbackInfo& info_;
};

// Results are copied into memory that JavaScript allocated: Electron accepts no other.
template <typename Element>
Napi::TypedArrayOf<Element> toTypedArray(Napi::Env env, const std::vector<Element>& elements) {
  auto array = Napi::TypedArrayOf<Element>::New(env, elements.size());
  std::ranges::copy(elements, array.Data());
  return array;
}

// Exports a function, turning C++ exceptions into JavaScript errors with a code.
using Binding = Napi::Value (*)(const Call&);
void define(Napi::Object exports, const char* name, Binding binding);

void defineDense(Napi::Object exports);
void defineSparse(Napi::Object exports);
void defineDesign(Napi::Object exports);
void defineKernels(Napi::Object exports);

}  // namespace smoothkit::bindings
