#include "bindings/handle.h"
#include "bindings/unit_pairs.h"
#include "sparse/diagonal_blocks.h"
#include "sparse/sparse_cholesky.h"
#include "sparse/trace_products.h"

namespace smoothkit::bindings {
namespace {

Napi::Value patternCreate(const Call& call) {
  const Integers first = call[1]["first"].integers();
  const auto pattern = std::make_shared<BlockPattern>(call[0].integers(), first, call[1]["second"].integers());
  auto result = Napi::Object::New(call.env());
  result.Set("handle", Handle::wrap(call.env(), pattern, sizeof(Index) * (length(first) + pattern->size())));
  result.Set("size", pattern->size());
  result.Set("valueCount", pattern->valueCount());
  return result;
}

Napi::Value patternPairs(const Call& call) {
  return toObject(call.env(), Handle::unwrap<BlockPattern>(call[0])->pairs());
}

Napi::Value patternContains(const Call& call) {
  const auto pattern = Handle::unwrap<BlockPattern>(call[0]);
  const Integers first = call[1]["first"].integers();
  const Integers second = call[1]["second"].integers();
  require(first.size() == second.size(), "pattern: the two lists of units differ in length");
  requireWithin(first, 0, pattern->units(), "pattern: a unit is out of range");
  requireWithin(second, 0, pattern->units(), "pattern: a unit is out of range");
  const auto isBlock = [&](Index a, Index b) { return pattern->contains(std::max(a, b), std::min(a, b)); };
  return Napi::Boolean::New(call.env(), std::ranges::equal(first, second, isBlock));
}

Napi::Value patternPositions(const Call& call) {
  const auto pattern = Handle::unwrap<BlockPattern>(call[0]);
  const Integers rows = call[1].integers();
  const Integers columns = call[2].integers();
  const Values positions = call[3].values();
  require(rows.size() == positions.size() && columns.size() == positions.size(), "pattern: the lengths differ");
  for (Index k = 0; k < length(rows); ++k) positions[k] = static_cast<double>(pattern->position(rows[k], columns[k]));
  return {};
}

Napi::Value patternMultiply(const Call& call) {
  Handle::unwrap<BlockPattern>(call[0])->multiply(call[1].values(), call[2].values(), call[3].values());
  return {};
}

Napi::Value patternTrace(const Call& call) {
  const double trace = Handle::unwrap<BlockPattern>(call[0])->traceOfProduct(call[1].values(), call[2].values());
  return Napi::Number::New(call.env(), trace);
}

Napi::Value patternAddOuterProduct(const Call& call) {
  Handle::unwrap<BlockPattern>(call[0])->addOuterProduct(call[1].matrix(), call[2].matrix(), call[3].values());
  return {};
}

Napi::Value patternEmbed(const Call& call) {
  const auto wider = Handle::unwrap<BlockPattern>(call[2]);
  Handle::unwrap<BlockPattern>(call[0])->embed(call[1].values(), *wider, call[3].values());
  return {};
}

std::vector<DiagonalBlock> diagonalBlocks(const Argument& list) {
  std::vector<DiagonalBlock> blocks;
  for (const Argument block : list.list()) blocks.push_back({block["first"].index(), block["square"].matrix()});
  return blocks;
}

Napi::Value patternCongruence(const Call& call) {
  applyCongruence(*Handle::unwrap<BlockPattern>(call[0]), diagonalBlocks(call[1]), call[2].values());
  return {};
}

Napi::Value patternProductBlocks(const Call& call) {
  blocksOfProduct(*Handle::unwrap<BlockPattern>(call[0]), call[1].values(), call[2].values(), diagonalBlocks(call[3]));
  return {};
}

Solver solverNamed(const std::string& name) {
  if (name == "dense") return Solver::Dense;
  if (name == "supernodal") return Solver::Supernodal;
  if (name == "leaves-dense") return Solver::LeavesThenDense;
  if (name == "leaves-supernodal") return Solver::LeavesThenSupernodal;
  require(name == "automatic", "cholesky: unknown solver");
  return Solver::Automatic;
}

Napi::Value choleskyCreate(const Call& call) {
  const auto cholesky = std::make_shared<SparseCholesky>(Handle::unwrap<BlockPattern>(call[0]),
                                                         solverNamed(call[1].text()), call[2].threads());
  auto result = Napi::Object::New(call.env());
  result.Set("handle", Handle::wrap(call.env(), cholesky, cholesky->bytes()));
  result.Set("leaves", cholesky->leaves());
  result.Set("coreStart", cholesky->coreStart());
  result.Set("hasDenseCore", cholesky->hasDenseCore());
  result.Set("bytes", cholesky->bytes());
  result.Set("operations", cholesky->operations());
  return result;
}

Napi::Value choleskyFactorize(const Call& call) {
  const Additions additions{call[2]["positions"].values(), call[2]["values"].values()};
  const auto logDeterminant =
      Handle::unwrap<SparseCholesky>(call[0])->factorize(call[1].values(), additions, call[3].integers());
  return logDeterminant ? Napi::Number::New(call.env(), *logDeterminant) : Napi::Value();
}

Napi::Value choleskySolve(const Call& call) {
  Handle::unwrap<SparseCholesky>(call[0])->solve(call[1].matrix());
  return {};
}

Napi::Value choleskySolveRoot(const Call& call) {
  const auto cholesky = Handle::unwrap<SparseCholesky>(call[0]);
  if (call[2].flag()) {
    cholesky->solveRootTransposed(call[1].matrix());
  } else {
    cholesky->solveRoot(call[1].matrix());
  }
  return {};
}

Napi::Value choleskyInvert(const Call& call) {
  Handle::unwrap<SparseCholesky>(call[0])->invert(call[1].values());
  return {};
}

Napi::Value choleskyTraceProducts(const Call& call) {
  const auto cholesky = Handle::unwrap<SparseCholesky>(call[0]);
  std::vector<Triplets> matrices;
  for (const Argument matrix : call[1].list()) {
    matrices.push_back({matrix["rows"].integers(), matrix["columns"].integers(), matrix["values"].values()});
  }
  const Matrix traces = call[2].matrix();
  require(traces.rows == length(matrices) && traces.columns == traces.rows, "traces: the result has the wrong shape");
  traceProducts(cholesky->coreInverse(), cholesky->coreStart(), matrices, traces);
  return {};
}

}  // namespace

void defineSparse(Napi::Object exports) {
  define(exports, "patternCreate", patternCreate);
  define(exports, "patternPairs", patternPairs);
  define(exports, "patternContains", patternContains);
  define(exports, "patternPositions", patternPositions);
  define(exports, "patternMultiply", patternMultiply);
  define(exports, "patternTrace", patternTrace);
  define(exports, "patternAddOuterProduct", patternAddOuterProduct);
  define(exports, "patternEmbed", patternEmbed);
  define(exports, "patternCongruence", patternCongruence);
  define(exports, "patternProductBlocks", patternProductBlocks);
  define(exports, "choleskyCreate", choleskyCreate);
  define(exports, "choleskyFactorize", choleskyFactorize);
  define(exports, "choleskySolve", choleskySolve);
  define(exports, "choleskySolveRoot", choleskySolveRoot);
  define(exports, "choleskyInvert", choleskyInvert);
  define(exports, "choleskyTraceProducts", choleskyTraceProducts);
}

}  // namespace smoothkit::bindings
