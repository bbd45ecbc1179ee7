#include "dense/elastic_net.h"

#include <cmath>

#include "dense/column_products.h"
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
  explicit Descent(const ElasticNet& problem) : p_(problem), size_(problem.gram.rows), gradient_(size_) {
    eliminate();
    factor_.resize(searched_.size() * (searched_.size() + 1) / 2);
  }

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
    if (p_.mix < 1) face_.clear();
    double spent = 0;
    for (int sweeps = 0; sweeps < kMostSweeps && sweep(lambda, beta) > p_.tolerance; ++sweeps) {
      // Descent creeps along correlated columns. A Newton step is taken once sweeps have cost as much as it would.
      const std::vector<Index> joining = trimFace(beta);
      const double free = static_cast<double>(face_.size() + joining.size());
      spent += free * static_cast<double>(size_);
      if (spent < free * free * (1 + static_cast<double>(joining.size()) / 4)) continue;
      for (Index j : joining) extendFace(j, lambda);
      stepOnFace(lambda, beta);
      spent = 0;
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

  double ridgeOf(Index j, double lambda) const { return lambda * (1 - p_.mix) * p_.scales[j] * p_.scales[j]; }

  void moveTo(Index j, double next, double* beta) {
    subtractMultiple(gradient_.data(), p_.gram.column(j), next - beta[j], size_);
    beta[j] = next;
  }

  // Returns the largest change.
  double sweep(double lambda, double* beta) {
    double largest = 0;
    for (Index j : searched_) {
      const double own = p_.gram(j, j);
      const double pull = gradient_[j] + own * beta[j];
      const double shrunk = std::copysign(std::max(std::abs(pull) - lambda * p_.mix * p_.scales[j], 0.0), pull);
      const double next = std::clamp(shrunk / (own + ridgeOf(j, lambda)), p_.lower[j], p_.upper[j]) + 0.0;
      const double change = next - beta[j];
      if (change == 0) continue;
      moveTo(j, next, beta);
      largest = std::max(largest, change * change * own);
    }
    return std::sqrt(largest);
  }

  bool isFree(Index j, const double* beta) const {
    return beta[j] != 0 && beta[j] != p_.lower[j] && beta[j] != p_.upper[j];
  }

  // Keeps the factor up to the first coefficient that has stopped being free. Returns the free ones that it lacks.
  std::vector<Index> trimFace(const double* beta) {
    face_.erase(std::find_if_not(face_.begin(), face_.end(), [&](Index j) { return isFree(j, beta); }), face_.end());
    std::vector<bool> isOnFace(size_, false);
    for (Index j : face_) isOnFace[j] = true;
    std::vector<Index> joining;
    for (Index j : searched_) {
      if (isFree(j, beta) && !isOnFace[j]) joining.push_back(j);
    }
    return joining;
  }

  double* factorRow(Index k) { return factor_.data() + k * (k + 1) / 2; }

  void solveLower(double* values) {
    for (Index k = 0; k < std::ssize(face_); ++k)
      values[k] = (values[k] - dotProduct(factorRow(k), values, k)) / factorRow(k)[k];
  }

  // A column that the face explains is left to descent.
  void extendFace(Index j, double lambda) {
    const Index count = std::ssize(face_);
    double* row = factorRow(count);
    for (Index k = 0; k < count; ++k) row[k] = p_.gram(face_[k], j);
    solveLower(row);
    const double pivot = p_.gram(j, j) + ridgeOf(j, lambda) - dotProduct(row, row, count);
    if (pivot <= kLeastPivot * p_.gram(j, j)) return;
    row[count] = std::sqrt(pivot);
    face_.push_back(j);
  }

  // Towards the minimum at the present signs, as far as the first coefficient that reaches zero or a bound.
  void stepOnFace(double lambda, double* beta) {
    const Index count = std::ssize(face_);
    std::vector<double> step(count), ends(count);
    for (Index k = 0; k < count; ++k) {
      const Index j = face_[k];
      step[k] = gradient_[j] - std::copysign(lambda * p_.mix * p_.scales[j], beta[j]) - ridgeOf(j, lambda) * beta[j];
    }
    solveLower(step.data());
    double share = 1;
    Index blocking = -1;
    for (Index k = count - 1; k >= 0; --k) {
      const Index j = face_[k];
      step[k] /= factorRow(k)[k];
      subtractMultiple(step.data(), factorRow(k), step[k], k);
      const bool mayCross = p_.mix * p_.scales[j] == 0 || step[k] * beta[j] > 0;
      ends[k] = mayCross ? (step[k] > 0 ? p_.upper[j] : p_.lower[j]) : std::clamp(0.0, p_.lower[j], p_.upper[j]);
      if (step[k] == 0 || (ends[k] - beta[j]) / step[k] >= share) continue;
      share = (ends[k] - beta[j]) / step[k];
      blocking = k;
    }
    for (Index k = 0; k < count; ++k)
      moveTo(face_[k], k == blocking ? ends[k] : beta[face_[k]] + share * step[k], beta);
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
  // Coefficients that are neither zero nor at a bound, and the rows of the Cholesky factor of their products.
  std::vector<Index> face_;
  std::vector<double> factor_;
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
