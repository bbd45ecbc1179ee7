#include "dense/elastic_net.h"

#include <cmath>

#include "dense/blas.h"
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
  explicit Descent(const ElasticNet& problem) : p_(problem), size_(problem.gram.rows) {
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

  // Each column of the path as a start: h − Gβ in the searched coefficients, with the others cleared.
  std::vector<double> gradientsOf(Matrix path) const {
    std::vector<double> gradients;
    for (Index k = 0; k < path.columns; ++k) {
      gradients.insert(gradients.end(), p_.moments.begin(), p_.moments.end());
      for (const auto* others : {&eliminated_, &dropped_}) {
        for (Index j : *others) path(j, k) = 0;
      }
    }
    multiply(-1, {p_.gram}, {path}, 1, Matrix{gradients.data(), size_, path.columns});
    return gradients;
  }

  // The gradient must be that of the coefficients, and stays so. Returns the misfit.
  double solve(double lambda, double* beta, double* gradient) {
    gradient_ = gradient;
    for (Index j : dropped_) beta[j] = std::clamp(0.0, p_.lower[j], p_.upper[j]);
    if (p_.mix < 1) face_.clear();
    double spent = 0;
    for (int sweeps = 0; sweeps < kMostSweeps && sweep(lambda, beta); ++sweeps) {
      // Descent creeps along correlated columns. A Newton step is taken once sweeps have cost as much as it would.
      if (sweeps == 0) continue;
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
      diagonal_.push_back(gram(j, j));
      slack_.push_back(p_.tolerance * std::sqrt(std::abs(gram(j, j))));
    }
  }

  double ridgeOf(Index j, double lambda) const { return lambda * (1 - p_.mix) * p_.scales[j] * p_.scales[j]; }

  void moveTo(Index j, double next, double* beta) {
    subtractMultiple(gradient_, p_.gram.column(j), next - beta[j], size_);
    beta[j] = next;
  }

  // Minus the slope of the objective, at a coefficient that is not zero.
  double pullOn(Index j, double lambda, double value) const {
    return gradient_[j] - std::copysign(lambda * p_.mix * p_.scales[j], value) - ridgeOf(j, lambda) * value;
  }

  // Most coefficients need no step, and this tells so without a division.
  bool isSettled(Index j, double lambda, double value) const {
    if (value == 0)
      return std::abs(gradient_[j]) <= lambda * p_.mix * p_.scales[j] && p_.lower[j] <= 0 && p_.upper[j] >= 0;
    return std::abs(pullOn(j, lambda, value)) <= std::min(slack_[j], std::abs(value) * diagonal_[j]);
  }

  // Returns whether any coefficient had to move by more than the tolerance.
  bool sweep(double lambda, double* beta) {
    bool hasMoved = false;
    for (Index j : searched_) {
      if (isSettled(j, lambda, beta[j])) continue;
      const double pull = gradient_[j] + diagonal_[j] * beta[j];
      const double shrunk = std::copysign(std::max(std::abs(pull) - lambda * p_.mix * p_.scales[j], 0.0), pull);
      const double next = std::clamp(shrunk / (diagonal_[j] + ridgeOf(j, lambda)), p_.lower[j], p_.upper[j]) + 0.0;
      hasMoved |= std::abs(next - beta[j]) * diagonal_[j] > slack_[j];
      if (next != beta[j]) moveTo(j, next, beta);
    }
    return hasMoved;
  }

  bool isFree(Index j, double value) const { return value != 0 && value != p_.lower[j] && value != p_.upper[j]; }

  // Keeps the factor up to the first coefficient that has stopped being free. Returns the free ones that it lacks.
  std::vector<Index> trimFace(const double* beta) {
    face_.erase(std::find_if_not(face_.begin(), face_.end(), [&](Index j) { return isFree(j, beta[j]); }), face_.end());
    std::vector<char> isOnFace(size_, false);
    for (Index j : face_) isOnFace[j] = true;
    std::vector<Index> joining;
    for (Index j : searched_) {
      if (isFree(j, beta[j]) && !isOnFace[j]) joining.push_back(j);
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
    for (Index k = 0; k < count; ++k) step[k] = pullOn(face_[k], lambda, beta[face_[k]]);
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
  double* gradient_ = nullptr;
  // G_jj once the others are eliminated, and the pull that moves a coefficient by the tolerance.
  std::vector<double> diagonal_, slack_;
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
  require(path.columns > 0, "elastic net: there is no lambda");
  for (Index j = 0; j < size; ++j) require(problem.lower[j] <= problem.upper[j], "elastic net: bounds cross");
  Descent descent(problem);
  const double unit = problem.areShares ? descent.largestLambda() : 1;
  std::vector<double> gradients = descent.gradientsOf(problem.isWarm ? path : Matrix{path.column(0), size, 1});
  for (Index k = 0; k < path.columns; ++k) {
    throwIfCancelled();
    if (!problem.isWarm && k > 0) std::copy_n(path.column(k - 1), size, path.column(k));
    problem.lambdas[k] *= unit;
    problem.misfits[k] =
        descent.solve(problem.lambdas[k], path.column(k), gradients.data() + (problem.isWarm ? k * size : 0));
  }
}

}  // namespace smoothkit
