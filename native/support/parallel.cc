#include "support/parallel.h"

#include <algorithm>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

#include "support/cancellation.h"

namespace smoothkit {

int partsFor(double operations, int threads) {
  constexpr double kOperationsWorthAThread = 1e6;  // several times the cost of starting one
  return static_cast<int>(std::clamp(operations / kOperationsWorthAThread, 1.0, static_cast<double>(threads)));
}

Range share(Index count, int part, int parts) {
  return {count * part / parts, count * (part + 1) / parts};
}

void parallelFor(int parts, const std::function<void(int)>& body) {
  throwIfCancelled();
  if (parts == 1) return body(0);
  const CancellationFlag flag = cancellationFlag();
  std::vector<std::exception_ptr> failures(parts);
  const auto run = [&](int part) {
    try {
      cancellationFlag() = flag;
      body(part);
    } catch (...) {
      failures[part] = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> helpers;
    helpers.reserve(parts);
    for (int part = 1; part < parts; ++part) {
      try {
        helpers.emplace_back(run, part);
      } catch (const std::system_error&) {
        run(part);  // the process may start no more threads
      }
    }
    run(0);
  }
  for (const auto& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace smoothkit
