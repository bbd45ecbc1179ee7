#pragma once

#include <array>
#include <vector>

#include "kernels/operations.h"
#include "support/parallel.h"

namespace smoothkit {

// Straight-line code over rows. Values are numbered: first the inputs, then the results of each instruction.
// It runs one instruction at a time over a block of rows, so interpreting costs little and loops vectorize.
class Program {
 public:
  struct Instruction {
    const Operation* operation;
    std::array<Index, kMostOperands> operands;

    std::span<const Index> usedOperands() const { return std::span(operands).first(operation->operands); }
  };

  Program(Index inputs, std::vector<Instruction> instructions, Integers outputs);

  Index outputs() const { return length(outputs_); }

  // An input of length 1 holds for every row. Each output is summed over the rows, and also stored unless its
  // target is empty.
  void run(Index rows, std::span<const ConstValues> inputs, std::span<const Values> targets, Values sums,
           int threads) const;

 private:
  struct Schedule;

  Schedule schedule(std::span<const ConstValues> inputs) const;
  void runRows(Range rows, const Schedule& plan, std::span<const ConstValues> inputs, std::span<const Values> targets,
               long double* sums) const;

  Index inputs_;
  Index values_;
  std::vector<Instruction> instructions_;
  std::vector<Index> outputs_;
};

}  // namespace smoothkit
