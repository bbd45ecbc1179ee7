#include "bindings/argument.h"
#include "dense/blas.h"
#include "dense/cholesky.h"
#include "dense/column_products.h"
#include "dense/elastic_net.h"
#include "dense/lapack.h"
#include "dense/newton_proposals.h"
#include "dense/quasi_newton.h"

namespace smoothkit::bindings {
namespace {

Matrix square(Argument argument) {
  const Matrix matrix = argument.matrix();
  require(matrix.rows == matrix.columns, "expected a square matrix");
  return matrix;
}

Napi::Value denseMultiply(const Call& call) {
  const Operand a(call[0].matrix(), call[1].flag());
  const Operand b(call[2].matrix(), call[3].flag());
  const Matrix product = call[4].matrix();
  require(a.columns() == b.rows() && product.rows == a.rows() && product.columns == b.columns(),
          "multiply: the shapes do not agree");
  multiply(1, a, b, 0, product, call[5].threads());
  return {};
}

Napi::Value denseEigen(const Call& call) {
  const Matrix matrix = square(call[0]);
  const Values eigenvalues = call[1].values();
  require(length(eigenvalues) == matrix.rows, "eigen: wrong number of eigenvalues");
  symmetricEigen(matrix, eigenvalues);
  return {};
}

Napi::Value denseSolve(const Call& call) {
  const Matrix matrix = square(call[0]);
  const Matrix rightSides = call[1].matrix();
  require(rightSides.rows == matrix.rows, "solve: the shapes do not agree");
  return Napi::Boolean::New(call.env(), solveGeneral(matrix, rightSides));
}

Napi::Value denseInvert(const Call& call) {
  const Matrix matrix = square(call[0]);
  const Matrix inverse = square(call[1]);
  require(inverse.rows == matrix.rows, "invert: the shapes do not agree");
  if (!factorDense(matrix, 1)) return {};
  invertDense(matrix, inverse, 1);
  return Napi::Number::New(call.env(), panelLogDeterminant(matrix));
}

bool haveSameShape(ConstMatrix a, ConstMatrix b) {
  return a.rows == b.rows && a.columns == b.columns;
}

Napi::Value denseCompactForm(const Call& call) {
  const bool isBfgs = call[0].text() == "bfgs";
  const Pairs pairs{call[1]["steps"].matrix(), call[1]["changes"].matrix(), call[1]["baseChanges"].matrix()};
  const CompactForm form{call[2]["basis"].matrix(), square(call[2]["middle"])};
  const Index columns = (isBfgs ? 2 : 1) * pairs.steps.columns;
  require(haveSameShape(pairs.steps, pairs.changes) && haveSameShape(pairs.steps, pairs.baseChanges) &&
              form.basis.rows == pairs.steps.rows && form.basis.columns == columns && form.middle.rows == columns,
          "compact form: the shapes do not agree");
  (isBfgs ? compactBfgs : compactSr1)(pairs, form);
  return {};
}

Napi::Value denseImplicitEigen(const Call& call) {
  const Matrix basis = call[0]["basis"].matrix();
  const Matrix middle = square(call[0]["middle"]);
  const Matrix solvedBasis = call[1].matrix();
  const Matrix vectors = call[2].matrix();
  const Values values = call[3].values();
  require(haveSameShape(basis, solvedBasis) && haveSameShape(basis, vectors) && middle.rows == basis.columns &&
              length(values) == basis.columns,
          "implicit eigen: the shapes do not agree");
  implicitEigen(basis, middle, solvedBasis, vectors, values);
  return {};
}

template <auto operation>
Napi::Value withNewtonProposals(const Call& call) {
  operation({call[0].matrix(), call[1].matrix(), call[2].matrix(), call[3].values()});
  return {};
}

Napi::Value denseColumnProducts(const Call& call) {
  columnProducts(call[0].matrix(), call[1].matrix(), call[2].matrix(), call[3].threads());
  return {};
}

Napi::Value denseElasticNet(const Call& call) {
  const Argument own = call[0];
  solveElasticNet({own["gram"].matrix(), own["moments"].values(), own["scales"].values(), own["lower"].values(),
                   own["upper"].values(), own["mix"].number(), own["tolerance"].number(), own["areShares"].flag(),
                   own["isWarm"].flag(), own["lambdas"].values(), own["path"].matrix(), own["misfits"].values()});
  return {};
}

}  // namespace

void defineDense(Napi::Object exports) {
  define(exports, "denseColumnProducts", denseColumnProducts);
  define(exports, "denseElasticNet", denseElasticNet);
  define(exports, "denseDrawSteps", withNewtonProposals<drawNewtonSteps>);
  define(exports, "denseWeighSteps", withNewtonProposals<weighNewtonSteps>);
  define(exports, "denseMultiply", denseMultiply);
  define(exports, "denseEigen", denseEigen);
  define(exports, "denseSolve", denseSolve);
  define(exports, "denseInvert", denseInvert);
  define(exports, "denseCompactForm", denseCompactForm);
  define(exports, "denseImplicitEigen", denseImplicitEigen);
  exports.Set("blas", blasDescription());
}

}  // namespace smoothkit::bindings
