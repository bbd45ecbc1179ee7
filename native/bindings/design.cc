#include "bindings/handle.h"
#include "bindings/unit_pairs.h"
#include "design/cross_products.h"

namespace smoothkit::bindings {
namespace {

// A design, together with the JavaScript arrays that it borrows: they are the largest part of a model, and a copy
// would double it. src/native never changes or transfers an array that it has handed over.
class BoundDesign {
 public:
  explicit BoundDesign(Argument specification) {
    std::vector<Slab> slabs;
    for (const Argument slab : specification["slabs"].list()) {
      slabs.push_back({slab["levels"].index(), slab["width"].index()});
    }
    std::vector<Grouping> groupings;
    for (const Argument grouping : specification["groupings"].list()) {
      groupings.push_back({grouping["levels"].index(), borrowIntegers(grouping["levelOfRow"])});
    }
    std::vector<Piece> pieces;
    for (const Argument piece : specification["pieces"].list()) pieces.push_back(readPiece(piece));
    design_.emplace(specification["rows"].index(), specification["predictors"].index(), std::move(slabs),
                    std::move(groupings), std::move(pieces), specification["threads"].threads());
  }

  const Design& design() const { return *design_; }

  // Prediction without standard errors never needs these.
  const CrossProducts& crossProducts() { return crossProducts_ ? *crossProducts_ : crossProducts_.emplace(*design_); }

 private:
  ConstValues borrowValues(Argument array) { return array.isMissing() ? ConstValues() : keep(array, array.values()); }
  Integers borrowIntegers(Argument array) { return array.isMissing() ? Integers() : keep(array, array.integers()); }

  template <typename Span>
  Span keep(Argument array, Span elements) {
    borrowed_.push_back(Napi::Persistent(array.value().As<Napi::Object>()));
    return elements;
  }

  Transform readTransform(Argument transform) {
    std::vector<TransformFactor> factors;
    for (const Argument factor : transform["factors"].list()) {
      factors.push_back({factor["rows"].index(), factor["columns"].index(), borrowValues(factor["values"])});
    }
    const Argument elimination = transform["elimination"];
    if (elimination.isMissing()) return {std::move(factors), std::nullopt};
    return {std::move(factors), Elimination{elimination["pivot"].index(), borrowValues(elimination["weights"])}};
  }

  Piece readPiece(Argument piece) {
    std::vector<Margin> margins;
    for (const Argument margin : piece["margins"].list()) {
      margins.push_back({margin["size"].index(), margin["width"].index(), borrowIntegers(margin["index"]),
                         borrowIntegers(margin["starts"]), borrowValues(margin["values"]),
                         borrowValues(margin["cubics"])});
    }
    return {.predictor = piece["predictor"].index(),
            .slab = piece["slab"].index(),
            .offset = piece["offset"].index(),
            .grouping = piece["grouping"].isMissing() ? kUngrouped : piece["grouping"].index(),
            .multiplier = borrowValues(piece["multiplier"]),
            .margins = std::move(margins),
            .transform = readTransform(piece["transform"])};
  }

  std::vector<Napi::ObjectReference> borrowed_;
  std::optional<Design> design_;
  std::optional<CrossProducts> crossProducts_;
};

BoundDesign& bound(const Call& call) {
  return *Handle::unwrap<BoundDesign>(call[0]);
}

Napi::Value designCreate(const Call& call) {
  return Handle::wrap(call.env(), std::make_shared<BoundDesign>(call[0]));
}

Napi::Value designMultiply(const Call& call) {
  bound(call).design().multiply(call[1].values(), call[2].values());
  return {};
}

Napi::Value designMultiplyTransposed(const Call& call) {
  bound(call).design().multiplyTransposed(call[1].values(), call[2].values());
  return {};
}

Napi::Value designUnitPairs(const Call& call) {
  return toObject(call.env(), bound(call).crossProducts().unitPairs());
}

Napi::Value designCost(const Call& call) {
  auto cost = Napi::Object::New(call.env());
  cost.Set("bytes", bound(call).crossProducts().bytes());
  cost.Set("operations", bound(call).crossProducts().operations());
  cost.Set("grids", bound(call).crossProducts().gridCount());
  return cost;
}

Napi::Value designCrossProduct(const Call& call) {
  bound(call).crossProducts().weighted(call[1].values(), *Handle::unwrap<BlockPattern>(call[2]), call[3].values());
  return {};
}

Napi::Value designLeverages(const Call& call) {
  bound(call).crossProducts().leverages(*Handle::unwrap<BlockPattern>(call[1]), call[2].values(), call[3].values());
  return {};
}

Napi::Value designDependence(const Call& call) {
  const Dependence dependence = findDependence(bound(call).design().columns(call[1].integers()));
  auto result = Napi::Object::New(call.env());
  result.Set("aliased", toTypedArray(call.env(), dependence.aliased));
  result.Set("nearlyAliased", toTypedArray(call.env(), dependence.nearlyAliased));
  result.Set("combinations", toTypedArray(call.env(), dependence.combinations));
  return result;
}

}  // namespace

void defineDesign(Napi::Object exports) {
  define(exports, "designCreate", designCreate);
  define(exports, "designMultiply", designMultiply);
  define(exports, "designMultiplyTransposed", designMultiplyTransposed);
  define(exports, "designUnitPairs", designUnitPairs);
  define(exports, "designCost", designCost);
  define(exports, "designCrossProduct", designCrossProduct);
  define(exports, "designLeverages", designLeverages);
  define(exports, "designDependence", designDependence);
}

}  // namespace smoothkit::bindings
