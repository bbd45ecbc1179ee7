#include "bindings/argument.h"

#include <cmath>

namespace smoothkit::bindings {
namespace {

template <typename Element>
std::span<Element> elementsOf(Napi::Value value, napi_typedarray_type type, const char* message) {
  require(value.IsTypedArray() && value.As<Napi::TypedArray>().TypedArrayType() == type, message);
  auto array = value.As<Napi::TypedArrayOf<Element>>();
  return {array.Data(), array.ElementLength()};
}

Napi::Error codedError(Napi::Env env, const char* code, const char* message) {
  Napi::Error error = Napi::Error::New(env, message);
  error.Set("code", code);
  return error;
}

}  // namespace

Index Argument::index() const {
  require(value_.IsNumber(), "expected a number");
  const double number = value_.As<Napi::Number>().DoubleValue();
  require(number == std::trunc(number) && std::abs(number) <= INT32_MAX, "expected a 32-bit integer");
  return static_cast<Index>(number);
}

int Argument::threads() const {
  constexpr Index kMostThreads = 64;  // OpenBLAS keeps buffers for a limited number of callers
  require(index() >= 1, "expected at least one thread");
  return static_cast<int>(std::min(index(), kMostThreads));
}

double Argument::number() const {
  require(value_.IsNumber(), "a number is needed");
  return value_.As<Napi::Number>().DoubleValue();
}

bool Argument::flag() const {
  require(value_.IsBoolean(), "expected true or false");
  return value_.As<Napi::Boolean>();
}

std::string Argument::text() const {
  require(value_.IsString(), "expected a string");
  return value_.As<Napi::String>();
}

Values Argument::values() const {
  return elementsOf<double>(value_, napi_float64_array, "expected a Float64Array");
}

Integers Argument::integers() const {
  return elementsOf<std::int32_t>(value_, napi_int32_array, "expected an Int32Array");
}

Matrix Argument::matrix() const {
  const Index rows = (*this)["rows"].index();
  const Index columns = (*this)["columns"].index();
  const Values elements = (*this)["values"].values();
  require(rows >= 0 && columns >= 0 && length(elements) == rows * columns, "a matrix has the wrong number of values");
  return {elements.data(), rows, columns};
}

std::vector<Argument> Argument::list() const {
  require(value_.IsArray(), "expected an array");
  const auto array = value_.As<Napi::Array>();
  std::vector<Argument> items;
  for (std::uint32_t k = 0; k < array.Length(); ++k) items.emplace_back(array.Get(k));
  return items;
}

Argument Argument::operator[](const char* key) const {
  require(value_.IsObject(), "expected an object");
  return value_.As<Napi::Object>().Get(key);
}

void define(Napi::Object exports, const char* name, Binding binding) {
  const auto guarded = [binding](const Napi::CallbackInfo& info) -> Napi::Value {
    try {
      return binding(Call(info));
    } catch (const Napi::Error&) {
      throw;
    } catch (const std::bad_alloc&) {
      throw codedError(info.Env(), "OUT_OF_MEMORY", "out of memory");
    } catch (const std::length_error&) {
      throw codedError(info.Env(), "OUT_OF_MEMORY", "out of memory");
    } catch (const std::exception& error) {
      throw codedError(info.Env(), "INTERNAL", error.what());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), guarded, name));
}

}  // namespace smoothkit::bindings
