#include "kernels/program.h"

#include <algorithm>

#include "support/cancellation.h"

namespace smoothkit {
namespace {

constexpr Index kBlockRows = 128;
constexpr Index kNoRegister = -1;

SMOOTHKIT_VECTORIZED double sumOf(const double* values, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < count; ++i) sum += values[i];
  return sum;
}

void execute(const Program::Instruction& instruction, Index firstResult, Index count, auto source, auto destination) {
  const Operation& operation = *instruction.operation;
  std::array<const double*, kMostOperands> operands;
  std::array<double*, kMostResults> results;
  for (int k = 0; k < operation.operands; ++k) operands[k] = source(instruction.operands[k]);
  for (int k = 0; k < operation.results; ++k) results[k] = destination(firstResult + k);
  operation.apply(operands.data(), count, results.data());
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
    : inputs_(inputs),
      values_(inputs),
      instructions_(std::move(instructions)),
      outputs_(outputs.begin(), outputs.end()) {
  require(inputs >= 0, "kernel: the number of inputs is negative");
  for (const Instruction& instruction : instructions_) {
    for (const Index operand : instruction.usedOperands()) {
      require(operand >= 0 && operand < values_, "kernel: an operand is not yet computed");
    }
    values_ += instruction.operation->results;
  }
  requireWithin(outputs, 0, values_, "kernel: an output is out of range");
}

Program::Schedule Program::schedule(std::span<const ConstValues> inputs) const {
  std::vector<const Instruction*> lastUse(values_);
  for (const Instruction& instruction : instructions_) {
    for (const Index operand : instruction.usedOperands()) lastUse[operand] = &instruction;
  }
  for (const Index output : outputs_) lastUse[output] = nullptr;

  Schedule plan{std::vector<bool>(values_), std::vector<double>(values_), std::vector<Index>(values_, kNoRegister)};
  for (Index value = 0; value < inputs_; ++value) {
    if (inputs[value].size() != 1) continue;
    plan.isUniform[value] = true;
    plan.uniformValue[value] = inputs[value][0];
    plan.registerOf[value] = plan.registers++;
  }
  std::vector<Index> spare;
  Index value = inputs_;
  for (const Instruction& instruction : instructions_) {
    const auto operands = instruction.usedOperands();
    const bool isUniform =
        std::ranges::all_of(operands, [&](Index operand) -> bool { return plan.isUniform[operand]; });
    const auto uniform = [&](Index index) { return &plan.uniformValue[index]; };
    if (isUniform) execute(instruction, value, 1, uniform, uniform);
    for (int k = 0; k < instruction.operation->results; ++k, ++value) {
      plan.isUniform[value] = isUniform;
      if (isUniform || spare.empty()) {
        plan.registerOf[value] = plan.registers++;
      } else {
        plan.registerOf[value] = spare.back();
        spare.pop_back();
      }
    }
    for (const Index operand : operands) {
      if (lastUse[operand] != &instruction || operand < inputs_ || plan.isUniform[operand]) continue;
      spare.push_back(plan.registerOf[operand]);
      lastUse[operand] = nullptr;  // an operand may appear twice
    }
  }
  return plan;
}

void Program::runRows(Range rows, const Schedule& plan, std::span<const ConstValues> inputs,
                      std::span<const Values> targets, long double* sums) const {
  const Index blockRows = std::min(kBlockRows, rows.size());
  std::vector<double> memory(plan.registers * blockRows);
  const auto registerOf = [&](Index value) { return memory.data() + plan.registerOf[value] * blockRows; };
  for (Index value = 0; value < values_; ++value) {
    if (plan.isUniform[value]) std::fill_n(registerOf(value), blockRows, plan.uniformValue[value]);
  }
  for (Index first = rows.begin; first < rows.end; first += blockRows) {
    throwIfCancelled();
    const Index size = std::min(blockRows, rows.end - first);
    const auto read = [&](Index value) -> const double* {
      return plan.registerOf[value] == kNoRegister ? inputs[value].data() + first : registerOf(value);
    };
    Index value = inputs_;
    for (const Instruction& instruction : instructions_) {
      if (!plan.isUniform[value]) execute(instruction, value, size, read, registerOf);
      value += instruction.operation->results;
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
  double cost = 0;
  for (const Instruction& instruction : instructions_) cost += instruction.operation->cost;
  const int parts = partsFor(rows * cost, threads);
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
