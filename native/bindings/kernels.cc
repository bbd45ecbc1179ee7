#include "bindings/argument.h"
#include "kernels/program.h"

namespace smoothkit::bindings {
namespace {

Program readProgram(Argument code, Index inputs) {
  const Integers operands = code["operands"].integers();
  std::vector<Program::Instruction> instructions;
  std::vector<const Operation*> operations;
  for (const Argument named : code["operations"].list()) {
    operations.push_back(&findOperation(named["name"].text(), named["order"].index()));
  }
  const Integers steps = code["steps"].integers();
  requireWithin(steps, 0, length(operations), "kernel: a step is out of range");
  Index next = 0;
  for (const Index step : steps) {
    Program::Instruction instruction{operations[step], {}};
    require(next + instruction.operation->operands <= length(operands), "kernel: too few operands");
    for (int k = 0; k < instruction.operation->operands; ++k) instruction.operands[k] = operands[next++];
    instructions.push_back(instruction);
  }
  require(next == length(operands), "kernel: too many operands");
  return {inputs, std::move(instructions), code["outputs"].integers()};
}

Napi::Value kernelRun(const Call& call) {
  std::vector<ConstValues> inputs;
  for (const Argument input : call[2].list()) inputs.push_back(input.values());
  std::vector<Values> targets;
  for (const Argument target : call[3].list()) targets.push_back(target.isMissing() ? Values() : target.values());
  const Program program = readProgram(call[0], length(inputs));
  std::vector<double> sums(program.outputs());
  program.run(call[1].index(), inputs, targets, sums, call[4].threads());
  return toTypedArray(call.env(), sums);
}

}  // namespace

void defineKernels(Napi::Object exports) {
  define(exports, "kernelRun", kernelRun);
}

}  // namespace smoothkit::bindings
