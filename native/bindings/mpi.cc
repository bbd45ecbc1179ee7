// The optional addon for MPI, which `smoothkit build-mpi` compiles against the site's own library. It stands alone,
// on Node-API's C interface. src/native/mpi.ts declares what each export takes and returns.
#define OMPI_SKIP_MPICXX
#define MPICH_SKIP_MPICXX
#include <mpi.h>
#include <node_api.h>

#include <algorithm>
#include <array>
#include <span>
#include <stdexcept>
#include <string>

namespace {

void check(int status) {
  if (status == MPI_SUCCESS) return;
  std::string message(MPI_MAX_ERROR_STRING, '\0');
  int length = 0;
  MPI_Error_string(status, message.data(), &length);
  throw std::runtime_error(message.substr(0, length));
}

class Call {
 public:
  Call(napi_env env, napi_callback_info info) : env_(env) {
    std::size_t count = arguments_.size();
    napi_get_cb_info(env, info, &count, arguments_.data(), nullptr, nullptr);
  }

  template <typename Element>
  std::span<Element> array(std::size_t position, napi_typedarray_type expected) const {
    napi_typedarray_type type{};
    std::size_t length = 0;
    void* data = nullptr;
    const napi_status status =
        napi_get_typedarray_info(env_, arguments_[position], &type, &length, &data, nullptr, nullptr);
    if (status != napi_ok || type != expected) throw std::invalid_argument("expected another kind of array");
    return {static_cast<Element*>(data), length};
  }

  int integer(std::size_t position) const {
    int value = 0;
    if (napi_get_value_int32(env_, arguments_[position], &value) != napi_ok) {
      throw std::invalid_argument("expected a number");
    }
    return value;
  }

 private:
  napi_env env_;
  std::array<napi_value, 2> arguments_{};
};

// MPI counts in ints, and a reduction keeps a buffer as large as its message.
template <typename Element>
void inPieces(std::span<Element> all, auto communicate) {
  constexpr std::size_t kLongest = 1 << 22;
  for (std::size_t first = 0; first < all.size(); first += kLongest) {
    check(communicate(all.data() + first, static_cast<int>(std::min(kLongest, all.size() - first))));
  }
}

void start(const Call& call) {
  const std::span<int> place = call.array<int>(0, napi_int32_array);
  if (place.size() != 2) throw std::invalid_argument("expected room for the rank and the size");
  int provided = 0;
  check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided));
  check(MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN));
  check(MPI_Comm_rank(MPI_COMM_WORLD, &place[0]));
  check(MPI_Comm_size(MPI_COMM_WORLD, &place[1]));
}

void sum(const Call& call) {
  inPieces(call.array<double>(0, napi_float64_array), [](double* values, int count) {
    return MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  });
}

void broadcast(const Call& call) {
  inPieces(call.array<char>(0, napi_uint8_array),
           [&](char* bytes, int count) { return MPI_Bcast(bytes, count, MPI_BYTE, call.integer(1), MPI_COMM_WORLD); });
}

void finish(const Call&) {
  check(MPI_Finalize());
}

void abortAll(const Call& call) {
  MPI_Abort(MPI_COMM_WORLD, call.integer(0));
}

template <void (*function)(const Call&)>
void define(napi_env env, napi_value exports, const char* name) {
  const auto guarded = [](napi_env own, napi_callback_info info) -> napi_value {
    try {
      function(Call(own, info));
    } catch (const std::exception& error) {
      napi_throw_error(own, nullptr, error.what());
    }
    return nullptr;
  };
  napi_value value = nullptr;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, guarded, nullptr, &value);
  napi_set_named_property(env, exports, name, value);
}

}  // namespace

NAPI_MODULE_INIT() {
  define<start>(env, exports, "start");
  define<sum>(env, exports, "sum");
  define<broadcast>(env, exports, "broadcast");
  define<finish>(env, exports, "finish");
  define<abortAll>(env, exports, "abort");
  return exports;
}
