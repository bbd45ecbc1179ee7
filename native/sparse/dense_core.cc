#include "dense/blas.h"
#include "dense/cholesky.h"
#include "sparse/core.h"

namespace smoothkit {
namespace {

// One column-major square, factored in place.
class DenseCore final : public Core {
 public:
  DenseCore(Integers unitSizes, int threads) : threads_(threads) {
    for (const std::int32_t unitSize : unitSizes) {
      unitStart_.push_back(size_);
      size_ += unitSize;
    }
  }

  const BlockPattern* sparsePattern() const override { return nullptr; }
  Index valueCount() const override { return size_ * size_; }
  double workspaceBytes() const override { return 0; }
  double operations() const override { return static_cast<double>(valueCount()) * size_ / 6; }

  BlockAddress locate(Index rowUnit, Index columnUnit) const override {
    return {unitStart_[rowUnit] + unitStart_[columnUnit] * size_, size_};
  }

  std::optional<double> factorize(Values values) override {
    factor_ = values;
    if (!factorDense(square(factor_), threads_)) return std::nullopt;
    return panelLogDeterminant(square(factor_));
  }

  void solve(Matrix rightSides) override {
    solveRootTransposed(rightSides);
    solveRoot(rightSides);
  }

  void solveRoot(Matrix rightSides) override { solveLeft(transposed(square(factor_)), rightSides); }
  void solveRootTransposed(Matrix rightSides) override { solveLeft(square(factor_), rightSides); }

  void invert(Values inverse) override { invertDense(square(factor_), square(inverse), threads_); }

 private:
  Matrix square(Values values) const { return {values.data(), size_, size_}; }

  int threads_;
  Index size_ = 0;
  std::vector<Index> unitStart_;
  Values factor_;
};

}  // namespace

std::unique_ptr<Core> makeDenseCore(Integers unitSizes, int threads) {
  return std::make_unique<DenseCore>(unitSizes, threads);
}

}  // namespace smoothkit
