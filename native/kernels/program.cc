#include "kernels/program.h"

#include <algorithm>

namespace smoothkit {
namespace {

constexpr Index kBlockRows = 128;
constexpr Index kNoRegister = -1;

// In multiply-adds, averaged over arithmetic and transcendental functions.
constexpr double kCostOfAnInstruction = 2;

SMOOTHKIT_VECTORIZED double sumOf(const double* values, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < count; ++i) sum += values[i];
  return sum;
}

}  // namespace

// Values that are the same in every row are computed once. The others share registers, each a block of rows long.
struct Program::Schedule {
  std::vector<bool> isUniform;
  std::vector<double> uniformValue;
  std::vector<Index> registerOf;
  Index registers = 0;
};

Program::Program(Index inputs, std::vector<Instruction> instructions, Integers outputs)
    : inputs_(inputs), instructions_(std::move(instructions)), outputs_(outputs.begin(), outputs.end()) {
  require(inputs >= 0, "kernel: the number of inputs is negative");
  Index known = inputs;
  for (const auto& [operation, operands] : instructions_) {
    for (int k = 0; k < operation->operands; ++k) {
      require(operands[k] >= 0 && operands[k] < known, "kernel: an operand is not yet computed");
    }
    ++known;
  }
  requireWithin(outputs, 0, known, "kernel: an output is out of range");
}

Program::Schedule Program::schedule(std::span<const ConstValues> inputs) const {
  const Index count = inputs_ + length(instructions_);
  std::vector<Index> lastUse(count, -1);
  for (Index value = inputs_; value < count; ++value) {
    const auto& [operation, operands] = instructions_[value - inputs_];
    for (int k = 0; k < operation->operands; ++k) lastUse[operands[k]] = value;
  }
  for (const Index output : outputs_) lastUse[output] = count;

  Schedule plan{std::vector<bool>(count), std::vector<double>(count), std::vector<Index>(count, kNoRegister)};
  for (Index value = 0; value < inputs_; ++value) {
    if (inputs[value].size() != 1) continue;
    plan.isUniform[value] = true;
    plan.uniformValue[value] = inputs[value][0];
    plan.registerOf[value] = plan.registers++;
  }
  std::vector<Index> spare;
  for (Index value = inputs_; value < count; ++value) {
    const auto& [operation, all] = instructions_[value - inputs_];
    const auto operands = std::span(all).first(operation->operands);
    plan.isUniform[value] =
        std::ranges::all_of(operands, [&](Index operand) -> bool { return plan.isUniform[operand]; });
    if (plan.isUniform[value]) {
      std::array<const double*, kMostOperands> arguments{};
      for (Index k = 0; k < length(operands); ++k) arguments[k] = &plan.uniformValue[operands[k]];
      operation->apply(arguments.data(), 1, &plan.uniformValue[value]);
    }
    if (plan.isUniform[value] || spare.empty()) {
      plan.registerOf[value] = plan.registers++;
    } else {
      plan.registerOf[value] = spare.back();
      spare.pop_back();
    }
    for (const Index operand : operands) {
      if (lastUse[operand] != value || operand < inputs_ || plan.isUniform[operand]) continue;
      spare.push_back(plan.registerOf[operand]);
      lastUse[operand] = -1;  // an operand may appear twice
    }
  }
  return plan;
}

void Program::runRows(Range rows, const Schedule& plan, std::span<const ConstValues> inputs,
                      std::span<const Values> targets, long double* sums) const {
  const Index count = length(plan.registerOf);
  std::vector<double> memory(plan.registers * kBlockRows);
  const auto registerOf = [&](Index value) { return memory.data() + plan.registerOf[value] * kBlockRows; };
  for (Index value = 0; value < count; ++value) {
    if (plan.isUniform[value]) std::fill_n(registerOf(value), kBlockRows, plan.uniformValue[value]);
  }
  for (Index first = rows.begin; first < rows.end; first += kBlockRows) {
    const Index size = std::min(kBlockRows, rows.end - first);
    const auto read = [&](Index value) -> const double* {
      return plan.registerOf[value] == kNoRegister ? inputs[value].data() + first : registerOf(value);
    };
    for (Index value = inputs_; value < count; ++value) {
      if (plan.isUniform[value]) continue;
      const auto& [operation, operands] = instructions_[value - inputs_];
      std::array<const double*, kMostOperands> arguments{};
      for (int k = 0; k < operation->operands; ++k) arguments[k] = read(operands[k]);
      operation->apply(arguments.data(), size, registerOf(value));
    }
    for (Index k = 0; k < outputs(); ++k) {
      sums[k] += sumOf(read(outputs_[k]), size);
      if (!targets[k].empty()) std::copy_n(read(outputs_[k]), size, targets[k].begin() + first);
    }
  }
}

void Program::run(Index rows, std::span<const ConstValues> inputs, std::span<const Values> targets, Values sums,
                  int threads) const {
  require(rows >= 0 && length(inputs) == inputs_, "kernel: wrong number of inputs");
  require(length(targets) == outputs() && length(sums) == outputs(), "kernel: wrong number of outputs");
  for (const auto input : inputs) require(length(input) == rows || length(input) == 1, "kernel: wrong input length");
  for (const auto target : targets) require(length(target) == rows || target.empty(), "kernel: wrong output length");

  const Schedule plan = schedule(inputs);
  const int parts = partsFor(kCostOfAnInstruction * rows * length(instructions_), threads);
  std::vector<std::vector<long double>> partial(parts);
  parallelFor(parts, [&](int part) {
    partial[part].assign(outputs(), 0);
    runRows(share(rows, part, parts), plan, inputs, targets, partial[part].data());
  });
  for (Index k = 0; k < outputs(); ++k) {
    long double sum = 0;
    for (const auto& own : partial) sum += own[k];
    sums[k] = static_cast<double>(sum);
  }
}

}  // namespace smoothkit
