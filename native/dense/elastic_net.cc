#include "dense/elastic_net.h"

#include <cmath>

#include "support/cancellation.h"

namespace smoothkit {
namespace {

// A column that the eliminated ones explain but for this share is collinear, and gets no coefficient.
constexpr double kLeastPivot = 1e-11;
constexpr int kMostSweeps = 10000;
// A ridge leaves something at any λ, so its path starts where this mix would leave nothing.
constexpr double kLeastMix = 1e-3;

SMOOTHKIT_VECTORIZED void subtractMultiple(double* __restrict target, const double* __restrict source, double factor,
                                           Index count) {
  for (Index i = 0; i < count; ++i) target[i] -= factor * source[i];
}

class Descent {
 public:
  explicit Descent(const ElasticNet& problem) : p_(problem), size_(problem.gram.rows), gradient_(size_) { eliminate(); }

  double largestLambda() const {
    double largest = 0;
    for (Index j : searched_) {
      if (p_.scales[j] > 0) largest = std::max(largest, std::abs(p_.moments[j]) / p_.scales[j]);
    }
    return largest / std::max(p_.mix, kLeastMix);
  }

  // Returns the misfit.
  double solve(double lambda, double* beta) {
    for (Index j : dropped_) beta[j] = std::clamp(0.0, p_.lower[j], p_.upper[j]);
    std::copy(p_.moments.begin(), p_.moments.end(), gradient_.begin());
    for (Index j : searched_) {
      if (beta[j] != 0) subtractMultiple(gradient_.data(), p_.gram.column(j), beta[j], size_);
    }
    for (int sweeps = 0; sweeps < kMostSweeps && sweep(lambda, beta) > p_.tolerance; ++sweeps) {
    }
    double misfit = -explained_;
    for (Index j : searched_) misfit -= beta[j] * (p_.moments[j] + gradient_[j]);
    substituteBack(beta);
    return misfit;
  }

 private:
  // Each eliminated column is left as it was when its turn came, with zeros for those before it.
  void eliminate() {
    const Matrix gram = p_.gram;
    std::vector<double> original(size_);
    std::vector<bool> isDone(size_, false);
    for (Index j = 0; j < size_; ++j) original[j] = gram(j, j);
    const auto isIdentified = [&](Index j) { return gram(j, j) > kLeastPivot * original[j]; };
    for (Index k = 0; k < size_; ++k) {
      if (p_.scales[k] > 0 || std::isfinite(p_.lower[k]) || std::isfinite(p_.upper[k])) continue;
      isDone[k] = true;
      if (!isIdentified(k)) {
        dropped_.push_back(k);
        continue;
      }
      throwIfCancelled();
      eliminated_.push_back(k);
      explained_ += p_.moments[k] * p_.moments[k] / gram(k, k);
      for (Index j = 0; j < size_; ++j) {
        if (isDone[j]) continue;
        const double factor = gram(j, k) / gram(k, k);
        subtractMultiple(gram.column(j), gram.column(k), factor, size_);
        gram(k, j) = 0;
        p_.moments[j] -= factor * p_.moments[k];
      }
    }
    for (Index j = 0; j < size_; ++j) {
      if (!isDone[j]) (isIdentified(j) ? searched_ : dropped_).push_back(j);
    }
  }

  // Returns the largest change.
  double sweep(double lambda, double* beta) {
    double largest = 0;
    for (Index j : searched_) {
      const double own = p_.gram(j, j);
      const double pull = gradient_[j] + own * beta[j];
      const double shrunk = std::copysign(std::max(std::abs(pull) - lambda * p_.mix * p_.scales[j], 0.0), pull);
      const double ridge = lambda * (1 - p_.mix) * p_.scales[j] * p_.scales[j];
      const double next = std::clamp(shrunk / (own + ridge), p_.lower[j], p_.upper[j]) + 0.0;
      const double change = next - beta[j];
      if (change == 0) continue;
      subtractMultiple(gradient_.data(), p_.gram.column(j), change, size_);
      beta[j] = next;
      largest = std::max(largest, change * change * own);
    }
    return std::sqrt(largest);
  }

  void substituteBack(double* beta) const {
    for (Index k : eliminated_) beta[k] = 0;
    for (auto k = eliminated_.rbegin(); k != eliminated_.rend(); ++k) {
      double remainder = p_.moments[*k];
      for (Index j = 0; j < size_; ++j) remainder -= p_.gram(j, *k) * beta[j];
      beta[*k] = remainder / p_.gram(*k, *k);
    }
  }

  const ElasticNet& p_;
  const Index size_;
  std::vector<double> gradient_;
  std::vector<Index> eliminated_, searched_, dropped_;
  double explained_ = 0;
};

}  // namespace

void solveElasticNet(const ElasticNet& problem) {
  const Index size = problem.gram.rows;
  const Matrix path = problem.path;
  require(problem.gram.columns == size && length(problem.moments) == size && length(problem.scales) == size &&
              length(problem.lower) == size && length(problem.upper) == size && path.rows == size &&
              length(problem.lambdas) == path.columns && length(problem.misfits) == path.columns,
          "elastic net: the shapes do not agree");
  for (Index j = 0; j < size; ++j) require(problem.lower[j] <= problem.upper[j], "elastic net: bounds cross");
  Descent descent(problem);
  const double unit = problem.areShares ? descent.largestLambda() : 1;
  for (Index k = 0; k < path.columns; ++k) {
    throwIfCancelled();
    if (!problem.isWarm && k > 0) std::copy_n(path.column(k - 1), size, path.column(k));
    problem.lambdas[k] *= unit;
    problem.misfits[k] = descent.solve(problem.lambdas[k], path.column(k));
  }
}

}  // namespace smoothkit
