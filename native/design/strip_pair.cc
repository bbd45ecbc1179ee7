#include "design/strip_pair.h"

namespace smoothkit {
namespace {

// The meeting of two units in a symmetric matrix of which only the lower triangle is stored.
template <typename Element>
class SymmetricBlock {
 public:
  SymmetricBlock(const BlockPattern& pattern, Element* matrix, Index rowUnit, Index columnUnit)
      : onDiagonal_(rowUnit == columnUnit), above_(rowUnit < columnUnit) {
    const BlockAddress address = pattern.locate(std::max(rowUnit, columnUnit), std::min(rowUnit, columnUnit));
    first_ = matrix + address.offset;
    stride_ = address.stride;
  }

  bool isDiagonal(Index row, Index column) const { return onDiagonal_ && row == column; }

  Element& operator()(Index row, Index column) const {
    const bool mirrored = above_ || (onDiagonal_ && row < column);
    return mirrored ? first_[column + row * stride_] : first_[row + column * stride_];
  }

 private:
  bool onDiagonal_;
  bool above_;
  Element* first_;
  Index stride_;
};

Matrix partOf(Matrix raw, const Strip::Member& a, const Strip::Member& b) {
  return raw.block(a.rawOffset, b.rawOffset, a.piece->transform.rawSize(), b.piece->transform.rawSize());
}

}  // namespace

StripPair::StripPair(const Design& design, Index a, Index b, const LevelPairs& levels, bool levelsSwapped)
    : design_(design), a_(a), b_(b), levels_(levels), levelsSwapped_(levelsSwapped) {}

Index StripPair::unitA(Index pair) const {
  const Index level = levelsSwapped_ ? levels_.secondLevel(pair) : levels_.firstLevel(pair);
  return design_.slabs()[stripA().slab()].firstUnit + level;
}

Index StripPair::unitB(Index pair) const {
  const Index level = levelsSwapped_ ? levels_.firstLevel(pair) : levels_.secondLevel(pair);
  return design_.slabs()[stripB().slab()].firstUnit + level;
}

Matrix StripPair::rawBlock(double* raw, Index block) const {
  return {raw + block * blockSize(), stripA().rawSize(), stripB().rawSize()};
}

void StripPair::addToMatrix(Range pairs, double* raw, const BlockPattern& pattern, double* matrix,
                            Workspace& workspace) const {
  for (Index pair = pairs.begin; pair < pairs.end; ++pair) {
    const Matrix block = rawBlock(raw, pair - pairs.begin);
    if (a_ == b_) mirrorLower(block);
    const SymmetricBlock target(pattern, matrix, unitA(pair), unitB(pair));
    for (const Strip::Member& a : stripA().members()) {
      for (const Strip::Member& b : stripB().members()) {
        const ConstMatrix half = a.piece->transform.reduce(partOf(block, a, b), workspace.left);
        const ConstMatrix product = b.piece->transform.reduce(half, workspace.right);
        // A piece with itself is its own mirror image. Two pieces meet on the diagonal if they share coefficients.
        const bool itself = &a == &b;
        for (Index j = 0; j < product.columns; ++j) {
          for (Index i = itself ? j : 0; i < product.rows; ++i) {
            const Index row = a.piece->offset + i;
            const Index column = b.piece->offset + j;
            target(row, column) += !itself && target.isDiagonal(row, column) ? 2 * product(i, j) : product(i, j);
          }
        }
        if (itself) break;
      }
    }
  }
}

void StripPair::loadFromMatrix(Range pairs, const BlockPattern& pattern, const double* matrix, double* raw,
                               Workspace& workspace) const {
  for (Index pair = pairs.begin; pair < pairs.end; ++pair) {
    const Matrix block = rawBlock(raw, pair - pairs.begin);
    const SymmetricBlock source(pattern, matrix, unitA(pair), unitB(pair));
    for (const Strip::Member& a : stripA().members()) {
      for (const Strip::Member& b : stripB().members()) {
        const Matrix own = workspace.block.shape(a.piece->transform.size(), b.piece->transform.size());
        for (Index j = 0; j < own.columns; ++j) {
          for (Index i = 0; i < own.rows; ++i) own(i, j) = source(a.piece->offset + i, b.piece->offset + j);
        }
        const ConstMatrix half = a.piece->transform.expand(own, workspace.left);
        copy(b.piece->transform.expand(half, workspace.right), partOf(block, a, b));
        if (&a == &b) break;
      }
    }
    if (a_ == b_) mirrorLower(block);
  }
}

}  // namespace smoothkit
