#include "sparse/sparse_cholesky.h"

#include <numeric>

#include "dense/blas.h"
#include "dense/cholesky.h"

namespace smoothkit {

SparseCholesky::SparseCholesky(std::shared_ptr<const BlockPattern> pattern, Solver solver, int threads)
    : pattern_(std::move(pattern)), threads_(threads), leafOperations_{0} {
  constexpr double kLeafOverhead = 100;
  EliminationPlan plan = planElimination(*pattern_, solver, threads);
  leaves_ = plan.leaves;
  core_ = std::move(plan.core);
  for (Index leaf = 0; leaf < leaves_; ++leaf) {
    const double height = pattern_->height(leaf);
    const double blocks = length(pattern_->links(leaf));
    const double work = pattern_->width(leaf) * height * height / 2 + kLeafOverhead + 2 * blocks * blocks;
    leafOperations_.push_back(leafOperations_.back() + work);
  }
}

double SparseCholesky::bytes() const {
  const double coreCopies = 1 + leafParts();
  return sizeof(double) * (pattern_->valueCount() + coreCopies * core_->valueCount()) + core_->workspaceBytes();
}

// Each thread needs a copy of the core to add into, so it must have more to do than to clear and merge that copy.
int SparseCholesky::leafParts() const {
  const double worthwhile = 1 + leafOperations_.back() / (2.0 * core_->valueCount() + 1);
  return static_cast<int>(std::min<double>(partsFor(leafOperations_.back(), threads_), worthwhile));
}

Range SparseCholesky::leafShare(int part, int parts) const {
  const auto edge = [&](int boundary) -> Index {
    if (boundary == parts) return leaves_;
    const double work = leafOperations_.back() * boundary / parts;
    return std::ranges::lower_bound(leafOperations_, work) - leafOperations_.begin();
  };
  return {edge(part), edge(part + 1)};
}

Matrix SparseCholesky::coreBlock(double* coreValues, Index rowUnit, Index columnUnit) const {
  const BlockAddress address = core_->locate(rowUnit - leaves_, columnUnit - leaves_);
  return {coreValues + address.offset, pattern_->width(rowUnit), pattern_->width(columnUnit), address.stride};
}

// Pairs the lower triangle of `border`, a square over the units that a leaf touches, with the core's entries.
template <typename Visit>
void SparseCholesky::forEachBorderEntry(Index leaf, Matrix border, double* coreValues, std::vector<Index>& places,
                                        Visit visit) const {
  const auto links = pattern_->linksBelow(leaf);
  const Index top = pattern_->width(leaf);
  const BlockPattern* sparse = core_->sparsePattern();
  const Index size = pattern_->size() - coreStart();
  places.resize(border.rows + length(links));
  const auto offsets = std::span(places).subspan(border.rows);
  const auto place = [&](BlockPattern::Link link, Index first) {
    std::iota(&places[link.row - top], &places[link.row - top] + pattern_->width(link.unit), first);
  };
  // The columns of a dense core all have their rows in the same places.
  for (const auto link : sparse ? links.first(0) : links) place(link, pattern_->start(link.unit) - coreStart());
  for (Index j = 0; j < length(links); ++j) {
    const auto [unit, row] = links[j];
    BlockAddress column{(pattern_->start(unit) - coreStart()) * size, size};
    if (sparse) {
      column = {0, sparse->height(unit - leaves_)};
      sparse->locateDownwards(links.subspan(j), leaves_, offsets.subspan(j));
      for (Index i = j; i < length(links); ++i) place(links[i], offsets[i]);
    }
    for (Index k = 0; k < pattern_->width(unit); ++k) {
      double* inCore = coreValues + column.offset + k * column.stride;
      double* own = border.column(row - top + k);
      for (Index i = row - top + k; i < border.rows; ++i) visit(own[i], inCore[places[i]]);
    }
  }
}

// Pairs the blocks of the pattern that lie beyond the leaves with their places in the core.
template <typename Visit>
void SparseCholesky::forEachCoreBlock(double* values, double* coreValues, Visit visit) const {
  for (Index unit = leaves_; unit < pattern_->units(); ++unit) {
    for (const auto [other, row] : pattern_->links(unit)) {
      visit(pattern_->panel(values, unit).rowRange(row, pattern_->width(other)), coreBlock(coreValues, other, unit));
    }
  }
}

void SparseCholesky::assemble(ConstValues values, Additions additions) {
  require(length(values) == pattern_->valueCount(), "cholesky: wrong number of values");
  require(additions.positions.size() == additions.values.size(), "cholesky: positions and values differ in length");
  panels_.resize(values.size());
  const int parts = partsFor(length(values), threads_);
  parallelFor(parts, [&](int part) {
    const Range range = share(length(values), part, parts);
    std::copy_n(values.begin() + range.begin, range.size(), panels_.begin() + range.begin);
  });
  for (Index k = 0; k < length(additions.values); ++k) {
    const double position = additions.positions[k];
    require(position >= 0 && position < length(panels_), "cholesky: a position is out of range");
    panels_[static_cast<Index>(position)] += additions.values[k];
  }
}

// Replaces the rows and columns of held coefficients by those of the identity.
void SparseCholesky::detachHeld() {
  if (held_.empty()) return;
  std::vector<std::vector<Index>> heldInUnit(pattern_->units());
  for (const Index coefficient : held_) {
    const Index unit = pattern_->unitOf(coefficient);
    heldInUnit[unit].push_back(coefficient - pattern_->start(unit));
  }
  for (Index unit = 0; unit < pattern_->units(); ++unit) {
    const Matrix panel = pattern_->panel(panels_.data(), unit);
    for (const auto [other, row] : pattern_->links(unit)) {
      for (const Index i : heldInUnit[other]) setZero(panel.rowRange(row + i, 1));
    }
    for (const Index j : heldInUnit[unit]) {
      setZero(panel.columnRange(j, 1));
      panel(j, j) = 1;
    }
  }
}

std::optional<double> SparseCholesky::eliminateLeaves(Range leaves, double* schurComplement) {
  Scratch scratch;
  std::vector<Index> places;
  long double logDeterminant = 0;
  for (Index leaf = leaves.begin; leaf < leaves.end; ++leaf) {
    const Matrix panel = pattern_->panel(panels_.data(), leaf);
    if (!factorPanel(panel)) return std::nullopt;
    logDeterminant += panelLogDeterminant(panel);
    const Matrix update = scratch.shape(borderSize(leaf), borderSize(leaf));
    multiplySymmetric(-1, panel.rowRange(panel.columns, update.rows), 0, update);
    forEachBorderEntry(leaf, update, schurComplement, places, [](double own, double& inCore) { inCore += own; });
  }
  return static_cast<double>(logDeterminant);
}

std::optional<double> SparseCholesky::factorize(ConstValues values, Additions additions, Integers held) {
  requireWithin(held, 0, pattern_->size(), "cholesky: a held coefficient is out of range");
  state_ = State::Empty;
  held_.assign(held.begin(), held.end());
  assemble(values, additions);
  detachHeld();

  const int parts = leafParts();
  helperComplements_.resize(parts - 1);
  std::vector<std::optional<double>> logDeterminants(parts);
  parallelFor(parts, [&](int part) {
    std::vector<double>& complement = part == 0 ? coreValues_ : helperComplements_[part - 1];
    complement.assign(core_->valueCount(), 0.0);
    logDeterminants[part] = eliminateLeaves(leafShare(part, parts), complement.data());
  });
  double logDeterminant = 0;
  for (const auto& share : logDeterminants) {
    if (!share) return std::nullopt;
    logDeterminant += *share;
  }
  for (const auto& complement : helperComplements_) {
    for (Index k = 0; k < length(complement); ++k) coreValues_[k] += complement[k];
  }
  forEachCoreBlock(panels_.data(), coreValues_.data(), [](Matrix block, Matrix inCore) { add(block, inCore); });

  const std::optional<double> coreShare = core_->factorize(coreValues_);
  if (!coreShare) return std::nullopt;
  state_ = State::Factored;
  return logDeterminant + *coreShare;
}

void SparseCholesky::forwardSolve(Range leaves, Matrix rightSides, Matrix coreUpdate) const {
  Scratch scratch;
  for (Index leaf = leaves.begin; leaf < leaves.end; ++leaf) {
    const ConstMatrix factor = pattern_->panel(panels_.data(), leaf);
    const Index top = factor.columns;
    const Matrix own = rightSides.rowRange(pattern_->start(leaf), top);
    const Matrix border = scratch.shape(borderSize(leaf), rightSides.columns);
    solveLeft(factor.rowRange(0, top), own);
    multiply(-1, factor.rowRange(top, border.rows), own, 0, border);
    for (const auto [unit, row] : pattern_->linksBelow(leaf)) {
      const Index width = pattern_->width(unit);
      add(border.rowRange(row - top, width), coreUpdate.rowRange(pattern_->start(unit) - coreStart(), width));
    }
  }
}

void SparseCholesky::backSolve(Range leaves, Matrix rightSides) const {
  Scratch scratch;
  for (Index leaf = leaves.begin; leaf < leaves.end; ++leaf) {
    const ConstMatrix factor = pattern_->panel(panels_.data(), leaf);
    const Index top = factor.columns;
    const Matrix own = rightSides.rowRange(pattern_->start(leaf), top);
    const Matrix border = scratch.shape(borderSize(leaf), rightSides.columns);
    for (const auto [unit, row] : pattern_->linksBelow(leaf)) {
      const Index width = pattern_->width(unit);
      copy(rightSides.rowRange(pattern_->start(unit), width), border.rowRange(row - top, width));
    }
    multiply(-1, transposed(factor.rowRange(top, border.rows)), border, 1, own);
    solveLeft(transposed(factor.rowRange(0, top)), own);
  }
}

// Returns the number of parts to divide the leaves into.
int SparseCholesky::prepareSolve(Matrix rightSides) const {
  require(state_ != State::Empty, "cholesky: there is no factorization to solve with");
  require(rightSides.rows == pattern_->size(), "cholesky: wrong vector length");
  return partsFor(2.0 * pattern_->panelOffset(leaves_) * rightSides.columns, threads_);
}

void SparseCholesky::solveRoot(Matrix rightSides) {
  const int parts = prepareSolve(rightSides);
  if (rightSides.columns == 0) return;
  core_->solveRoot(rightSides.rowRange(coreStart(), pattern_->size() - coreStart()));
  parallelFor(parts, [&](int part) { backSolve(leafShare(part, parts), rightSides); });
  for (const Index coefficient : held_) setZero(rightSides.rowRange(coefficient, 1));
}

// Returns the core's rows, with what the leaves pass on to them.
Matrix SparseCholesky::solveLeavesForward(Matrix rightSides, int parts) const {
  for (const Index coefficient : held_) setZero(rightSides.rowRange(coefficient, 1));
  const Matrix inCore = rightSides.rowRange(coreStart(), pattern_->size() - coreStart());
  std::vector<double> updateValues(inCore.rows * inCore.columns * parts, 0.0);
  const Matrix updates(updateValues.data(), inCore.rows, inCore.columns * parts);
  const auto update = [&](int part) { return updates.columnRange(part * inCore.columns, inCore.columns); };
  parallelFor(parts, [&](int part) { forwardSolve(leafShare(part, parts), rightSides, update(part)); });
  for (int part = 0; part < parts; ++part) add(update(part), inCore);
  return inCore;
}

void SparseCholesky::solveRootTransposed(Matrix rightSides) {
  const int parts = prepareSolve(rightSides);
  if (rightSides.columns > 0) core_->solveRootTransposed(solveLeavesForward(rightSides, parts));
}

void SparseCholesky::solve(Matrix rightSides) {
  const int parts = prepareSolve(rightSides);
  if (rightSides.columns == 0) return;
  core_->solve(solveLeavesForward(rightSides, parts));
  parallelFor(parts, [&](int part) { backSolve(leafShare(part, parts), rightSides); });
}

void SparseCholesky::invertLeaves(Range leaves, double* inverse) {
  std::vector<Index> places;
  Scratch gathered;
  Scratch scratch;
  for (Index leaf = leaves.begin; leaf < leaves.end; ++leaf) {
    const Matrix border = gathered.shape(borderSize(leaf), borderSize(leaf));
    forEachBorderEntry(leaf, border, coreInverse_.data(), places, [](double& own, double inCore) { own = inCore; });
    mirrorLower(border);
    invertPanel(pattern_->panel(panels_.data(), leaf), border, pattern_->panel(inverse, leaf), scratch);
  }
}

void SparseCholesky::invert(Values inverse) {
  require(state_ != State::Empty, "cholesky: there is no factorization to invert");
  require(length(inverse) == pattern_->valueCount(), "cholesky: wrong number of values");
  coreInverse_.resize(core_->valueCount());
  core_->invert(coreInverse_);
  for (const Index coefficient : held_) {
    const Index unit = pattern_->unitOf(coefficient);
    const Index own = coefficient - pattern_->start(unit);
    if (unit >= leaves_) coreBlock(coreInverse_.data(), unit, unit)(own, own) = 0;
  }
  forEachCoreBlock(inverse.data(), coreInverse_.data(), [](Matrix block, Matrix inCore) { copy(inCore, block); });
  const int parts = partsFor(2 * leafOperations_.back(), threads_);
  parallelFor(parts, [&](int part) { invertLeaves(leafShare(part, parts), inverse.data()); });
  for (const Index coefficient : held_) inverse[pattern_->position(coefficient, coefficient)] = 0;
  state_ = State::Inverted;
}

ConstMatrix SparseCholesky::coreInverse() const {
  require(state_ == State::Inverted && hasDenseCore(), "cholesky: the core's whole inverse is not at hand");
  const Index size = pattern_->size() - coreStart();
  return {coreInverse_.data(), size, size};
}

}  // namespace smoothkit
