#include "design/cross_products.h"

#include <array>
#include <numeric>
#include <optional>

namespace smoothkit {

// One thread's memory for a pass over its rows.
struct CrossProducts::Pass {
  struct Blocks {
    Range pairs{0, 0};
    double* values = nullptr;
    std::vector<double> storage;
    std::optional<Tiles> tiles;

    void clear(Range wanted, Index blockSize) {
      pairs = wanted;
      storage.assign(pairs.size() * blockSize, 0.0);
      values = storage.data();
    }
  };

  Pass(Index strips, Index stripPairs) : chunks(strips), blocks(stripPairs) {}

  std::vector<Chunk> chunks;
  std::vector<Blocks> blocks;
  StripPair::Workspace workspace;
  Scratch scratch;
};

CrossProducts::CrossProducts(const Design& design) : design_(design) {
  chooseLead();
  pairStrips();
  formBatches();
}

// A lead with few levels would divide unevenly among threads. And its blocks belong to one thread only if no other
// grouping reaches into its slabs.
void CrossProducts::chooseLead() {
  constexpr Index kFewestLevels = 64;
  const auto& strips = design_.strips();
  Index mostLevels = kFewestLevels - 1;
  for (const Strip& strip : strips) {
    const Index levels = design_.slabs()[strip.slab()].levels;
    if (levels <= mostLevels) continue;
    mostLevels = levels;
    lead_ = strip.grouping();
  }
  for (const Strip& a : strips) {
    for (const Strip& b : strips) {
      if (a.grouping() == lead_ && b.grouping() != lead_ && a.slab() == b.slab()) lead_ = kUngrouped;
    }
  }
}

void CrossProducts::pairStrips() {
  const auto& strips = design_.strips();
  const auto grouping = [&](Index index) { return index == kUngrouped ? nullptr : &design_.groupings()[index]; };
  // Pairs of levels are numbered by the lead grouping, or else by any grouping that there is.
  const auto precedence = [&](Index index) { return std::tuple(index == kUngrouped, index != lead_, index); };
  // The kernels run along the rows of a block, which should come from the strip that has the longer runs.
  const auto runWidth = [&](Index strip) { return strips[strip].runWidth(); };
  for (Index i = 0; i < length(strips); ++i) {
    for (Index j = 0; j <= i; ++j) {
      const auto [a, b] = runWidth(i) >= runWidth(j) ? std::pair(i, j) : std::pair(j, i);
      std::pair key(strips[a].grouping(), strips[b].grouping());
      const bool swapped = precedence(key.second) < precedence(key.first);
      if (swapped) std::swap(key.first, key.second);
      const auto levels = levelPairs_.try_emplace(key, grouping(key.first), grouping(key.second)).first;
      if (a == b && strips[a].isOnGrid())
        grids_.try_emplace(length(pairs_), *strips[a].members()[0].piece, design_.rows());
      pairs_.emplace_back(design_, a, b, levels->second, swapped);
    }
  }
}

void CrossProducts::formBatches() {
  Index position = 0;
  if (lead_ == kUngrouped) {
    order_.resize(design_.rows());
    std::iota(order_.begin(), order_.end(), 0);
  } else {
    const Grouping& lead = design_.groupings()[lead_];
    RowsByLevel sorted(lead);
    order_ = std::move(sorted.rows);
    // Levels without rows, which abound in prediction, belong to no batch.
    const auto isEmpty = [&](Index level) { return sorted.starts[level] == sorted.starts[level + 1]; };
    for (Range levels{0, 0}; levels.begin < lead.levels; levels.begin = levels.end) {
      levels.end = levels.begin + 1;
      if (isEmpty(levels.begin)) continue;
      while (levels.end < lead.levels && !isEmpty(levels.end) &&
             sorted.starts[levels.end + 1] - position <= kChunkRows) {
        ++levels.end;
      }
      batches_.push_back({{position, sorted.starts[levels.end]}, levels});
      position = sorted.starts[levels.end];
    }
  }
  for (; position < design_.rows(); position += kChunkRows) {
    batches_.push_back({{position, std::min(position + kChunkRows, design_.rows())}, {0, 0}});
  }
}

bool CrossProducts::followsLead(const StripPair& pair) const {
  return lead_ != kUngrouped && (pair.stripA().grouping() == lead_ || pair.stripB().grouping() == lead_);
}

Index CrossProducts::columnOf(const StripPair& pair) const {
  const Index k = std::max(pair.stripA().predictor(), pair.stripB().predictor());
  const Index l = std::min(pair.stripA().predictor(), pair.stripB().predictor());
  return k * (k + 1) / 2 + l;
}

std::span<const CrossProducts::Batch> CrossProducts::batchesOf(int part, int parts) const {
  const Range positions = share(design_.rows(), part, parts);
  const auto from = [&](Index position) {
    return std::ranges::lower_bound(batches_, position, {}, [](const Batch& batch) { return batch.positions.begin; });
  };
  return {from(positions.begin), from(positions.end)};
}

UnitPairs CrossProducts::unitPairs() const {
  UnitPairs units;
  std::vector<std::tuple<const LevelPairs*, Index, Index>> listed;
  for (const StripPair& pair : pairs_) {
    const Index slabA = pair.stripA().slab();
    const Index slabB = pair.stripB().slab();
    const std::tuple key(&pair.levels(), std::min(slabA, slabB), std::max(slabA, slabB));
    if (std::ranges::find(listed, key) != listed.end()) continue;
    listed.push_back(key);
    for (Index k = 0; k < pair.levels().count(); ++k) {
      if (pair.unitA(k) != pair.unitB(k)) units.add(pair.unitA(k), pair.unitB(k));
    }
  }
  return units;
}

double CrossProducts::operations() const {
  constexpr double kRowOverhead = 20;
  const double nonZeros = design_.nonZeros();
  double total = design_.rows() * (nonZeros * nonZeros / 2 + kRowOverhead * length(pairs_));
  for (const Strip& strip : design_.strips()) {
    if (!strip.isOnGrid()) continue;
    const double own = strip.nonZeros();
    total += GridProduct::operations(*strip.members()[0].piece) - design_.rows() * own * own / 2;
  }
  return total;
}

double CrossProducts::bytes() const {
  double values = 0;
  for (const StripPair& pair : pairs_) {
    constexpr double kBlocksToTransform = 3;
    const double blocks = followsLead(pair) ? std::min(kChunkRows, pair.levels().count()) : pair.levels().count();
    values += (blocks + kBlocksToTransform) * pair.blockSize();
  }
  return sizeof(double) * values * partsFor(operations(), design_.threads());
}

void CrossProducts::validate(const BlockPattern& pattern, Index matrixLength, Index rowValues) const {
  const Index predictors = design_.predictors();
  require(rowValues == design_.rows() * predictors * (predictors + 1) / 2, "design: wrong number of rows");
  require(matrixLength == pattern.valueCount(), "design: wrong number of matrix values");
  bool matches = pattern.size() == design_.size();
  for (const Slab& slab : design_.slabs()) {
    matches = matches && slab.firstUnit + slab.levels <= pattern.units();
    for (Index level = 0; matches && level < slab.levels; ++level) {
      matches = pattern.width(slab.firstUnit + level) == slab.width;
    }
  }
  require(matches, "design: the pattern has other units");
}

// Expands a batch chunk by chunk, and calls visit(strip pair, chunk a, chunk b, its blocks, the chunk's rows).
template <typename Visit>
void CrossProducts::forEachChunk(const Batch& batch, Pass& pass, Visit visit) const {
  std::array<std::int32_t, kChunkRows> blockOfRow;
  for (Index first = batch.positions.begin; first < batch.positions.end; first += kChunkRows) {
    const Integers rows = Integers(order_).subspan(first, std::min(kChunkRows, batch.positions.end - first));
    for (Index s = 0; s < length(pass.chunks); ++s) {
      design_.strips()[s].expand(rows, pass.chunks[s]);
      pass.chunks[s].findMoves();
    }
    for (Index p = 0; p < length(pairs_); ++p) {
      if (grids_.contains(p)) continue;
      const StripPair& pair = pairs_[p];
      pair.levels().lookUp(rows, pass.blocks[p].pairs.begin, blockOfRow.data());
      const RowBlocks blocks{pass.blocks[p].values, pair.stripA().rawSize(), pair.stripB().rawSize(),
                             blockOfRow.data()};
      visit(pair, pass.chunks[pair.a()], pass.chunks[pair.b()], blocks, rows);
    }
  }
}

void CrossProducts::weighted(ConstValues weights, const BlockPattern& pattern, Values matrix) const {
  validate(pattern, length(matrix), length(weights));
  std::ranges::fill(matrix, 0.0);
  const int parts = partsFor(operations(), design_.threads());
  std::vector<Pass> passes(parts, Pass(length(design_.strips()), length(pairs_)));
  parallelFor(parts, [&](int part) {
    Pass& pass = passes[part];
    for (Index p = 0; p < length(pairs_); ++p) {
      const StripPair& pair = pairs_[p];
      if (followsLead(pair)) continue;
      pass.blocks[p].clear({0, pair.levels().count()}, pair.blockSize());
      const bool isOneBlockOfQuads = pair.levels().count() == 1 && pair.stripA().runWidth() == kQuad;
      if (isOneBlockOfQuads && Tiles::suit(pair.blockSize(), design_.rows() / parts)) {
        pass.blocks[p].tiles.emplace(pair.stripA().rawSize(), pair.stripB().rawSize());
      }
    }
    std::array<double, kChunkRows> own;
    for (const Batch& batch : batchesOf(part, parts)) {
      for (Index p = 0; p < length(pairs_); ++p) {
        if (followsLead(pairs_[p]))
          pass.blocks[p].clear(pairs_[p].levels().pairsOf(batch.levels), pairs_[p].blockSize());
      }
      forEachChunk(batch, pass,
                   [&](const StripPair& pair, const Chunk& a, const Chunk& b, RowBlocks blocks, Integers rows) {
                     const double* column = weights.data() + columnOf(pair) * design_.rows();
                     for (Index i = 0; i < length(rows); ++i) own[i] = column[rows[i]];
                     auto& tiles = pass.blocks[&pair - pairs_.data()].tiles;
                     addOuterProducts(a, b, own.data(), blocks, tiles ? &*tiles : nullptr, pass.scratch);
                   });
      for (Index p = 0; p < length(pairs_); ++p) {
        if (!followsLead(pairs_[p])) continue;
        pairs_[p].addToMatrix(pass.blocks[p].pairs, pass.blocks[p].values, pattern, matrix.data(), pass.workspace);
      }
    }
    for (Index p = 0; p < length(pairs_); ++p) {
      if (pass.blocks[p].tiles) pass.blocks[p].tiles->addTo(pairs_[p].rawBlock(pass.blocks[p].values, 0));
    }
  });
  for (const auto& [p, grid] : grids_) {
    grid.addCrossProduct(weights.data() + columnOf(pairs_[p]) * design_.rows(),
                         pairs_[p].rawBlock(passes[0].blocks[p].values, 0));
  }
  for (Index p = 0; p < length(pairs_); ++p) {
    if (followsLead(pairs_[p])) continue;
    Pass::Blocks& total = passes[0].blocks[p];
    for (int part = 1; part < parts; ++part) {
      for (Index k = 0; k < length(total.storage); ++k) total.values[k] += passes[part].blocks[p].values[k];
    }
    pairs_[p].addToMatrix(total.pairs, total.values, pattern, matrix.data(), passes[0].workspace);
  }
}

void CrossProducts::leverages(const BlockPattern& pattern, ConstValues matrix, Values out) const {
  validate(pattern, length(matrix), length(out));
  std::ranges::fill(out, 0.0);
  const auto load = [&](Index p, Range pairs, Pass& pass) {
    pass.blocks[p].clear(pairs, pairs_[p].blockSize());
    pairs_[p].loadFromMatrix(pairs, pattern, matrix.data(), pass.blocks[p].values, pass.workspace);
  };
  Pass shared(0, length(pairs_));
  for (Index p = 0; p < length(pairs_); ++p) {
    if (!followsLead(pairs_[p])) load(p, {0, pairs_[p].levels().count()}, shared);
  }
  for (const auto& [p, grid] : grids_) {
    grid.addLeverages(pairs_[p].rawBlock(shared.blocks[p].values, 0),
                      out.data() + columnOf(pairs_[p]) * design_.rows());
  }
  const int parts = partsFor(operations(), design_.threads());
  parallelFor(parts, [&](int part) {
    Pass pass(length(design_.strips()), length(pairs_));
    for (Index p = 0; p < length(pairs_); ++p) pass.blocks[p].values = shared.blocks[p].values;
    std::array<double, kChunkRows> own;
    for (const Batch& batch : batchesOf(part, parts)) {
      for (Index p = 0; p < length(pairs_); ++p) {
        if (followsLead(pairs_[p])) load(p, pairs_[p].levels().pairsOf(batch.levels), pass);
      }
      forEachChunk(batch, pass,
                   [&](const StripPair& pair, const Chunk& a, const Chunk& b, RowBlocks blocks, Integers rows) {
                     // Two strips of one predictor meet twice in x' V x.
                     const bool twice = &a != &b && pair.stripA().predictor() == pair.stripB().predictor();
                     own.fill(0);
                     addQuadraticForms(a, b, blocks, twice ? 2 : 1, own.data(), pass.scratch);
                     double* column = out.data() + columnOf(pair) * design_.rows();
                     for (Index i = 0; i < length(rows); ++i) column[rows[i]] += own[i];
                   });
    }
  });
}

}  // namespace smoothkit
