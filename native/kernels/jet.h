#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/special.h"

// Truncated Taylor series in a few variables. A special function that is written for them gives its own derivatives.
namespace smoothkit::jet {

constexpr int kHighestOrder = 3;

// A monomial's code holds the power of each variable as one digit, so the codes of a product's factors add up.
constexpr int kBase = kHighestOrder + 1;

constexpr int codeOfVariable(int variable) {
  return variable == 0 ? 1 : kBase * codeOfVariable(variable - 1);
}

constexpr int degreeOf(int code) {
  return code == 0 ? 0 : code % kBase + degreeOf(code / kBase);
}

// The terms of a jet are in order of their codes.
constexpr int positionOf(int code, int order) {
  int position = 0;
  for (int smaller = 0; smaller < code; ++smaller) position += degreeOf(smaller) <= order;
  return position;
}

// What turns a Taylor coefficient into a derivative.
constexpr double factorialOf(int code) {
  constexpr double kFactorials[kBase] = {1, 1, 2, 6};
  return code == 0 ? 1 : kFactorials[code % kBase] * factorialOf(code / kBase);
}

struct Product {
  int left;
  int right;
  int result;
};

// Calls visit(Product) for each pair of terms whose product is within the order.
constexpr void forEachProduct(int variables, int order, auto visit) {
  for (int a = 0; a < codeOfVariable(variables); ++a) {
    for (int b = 0; b < codeOfVariable(variables); ++b) {
      if (degreeOf(a) + degreeOf(b) > order) continue;
      visit(Product{positionOf(a, order), positionOf(b, order), positionOf(a + b, order)});
    }
  }
}

template <int Variables, int Order>
struct Jet {
  static constexpr int kOrder = Order;
  static constexpr int kSize = positionOf(codeOfVariable(Variables), Order);

  std::array<double, kSize> terms{};

  Jet(double constant = 0) { terms[0] = constant; }

  template <int Variable>
  static Jet variable(double value) {
    Jet jet(value);
    if constexpr (Order > 0) std::get<positionOf(codeOfVariable(Variable), Order)>(jet.terms) = 1;
    return jet;
  }

  double value() const { return terms[0]; }

  std::array<double, kSize> derivatives() const {
    static constexpr auto kFactorials = [] {
      std::array<double, kSize> factorials{};
      for (int code = 0, k = 0; k < kSize; ++code) {
        if (degreeOf(code) <= Order) factorials[k++] = factorialOf(code);
      }
      return factorials;
    }();
    auto result = terms;
    for (int k = 0; k < kSize; ++k) result[k] *= kFactorials[k];
    return result;
  }

  // f(this), given f and its derivatives at the value.
  Jet through(const std::array<double, kHighestOrder + 1>& f) const {
    Jet change = *this;
    change.terms[0] = 0;
    Jet result = 0;
    if constexpr (Order > 0) result = change * (f[Order] / Order);
    for (int k = Order - 1; k > 0; --k) result = change * (result + f[k]) * (1.0 / k);
    return result + f[0];
  }

  friend Jet operator+(Jet a, const Jet& b) {
    for (int k = 0; k < kSize; ++k) a.terms[k] += b.terms[k];
    return a;
  }
  friend Jet operator*(Jet a, double scale) {
    for (double& term : a.terms) term *= scale;
    return a;
  }
  friend Jet operator*(const Jet& a, const Jet& b) {
    static constexpr int kCount = [] {
      int count = 0;
      forEachProduct(Variables, Order, [&](Product) { ++count; });
      return count;
    }();
    static constexpr auto kProducts = [] {
      std::array<Product, kCount> products{};
      int count = 0;
      forEachProduct(Variables, Order, [&](Product product) { products[count++] = product; });
      return products;
    }();
    Jet result;
#pragma GCC unroll 128
    for (const auto [left, right, sum] : kProducts) result.terms[sum] += a.terms[left] * b.terms[right];
    return result;
  }
  friend Jet operator*(double scale, const Jet& a) {
    return a * scale;
  }
  friend Jet operator-(const Jet& a) {
    return a * -1.0;
  }
  friend Jet operator-(const Jet& a, const Jet& b) {
    return a + -b;
  }
  friend Jet operator/(const Jet& a, const Jet& b) {
    const double r = 1 / b.value();
    return a * b.through({r, -r * r, 2 * r * r * r, -6 * r * r * r * r});
  }

  friend Jet exp(const Jet& x) {
    const double e = std::exp(x.value());
    return x.through({e, e, e, e});
  }
  friend Jet log(const Jet& x) {
    const double r = 1 / x.value();
    return x.through({std::log(x.value()), r, -r * r, 2 * r * r * r});
  }
  friend Jet log1p(const Jet& x) {
    const double r = 1 / (1 + x.value());
    return x.through({std::log1p(x.value()), r, -r * r, 2 * r * r * r});
  }
  friend Jet lgamma(const Jet& x) {
    std::array<double, kHighestOrder + 1> f{special::logGamma(x.value())};
    for (int k = 0; k < Order; ++k) f[k + 1] = special::polygamma(x.value(), k);
    return x.through(f);
  }
};

}  // namespace smoothkit::jet
