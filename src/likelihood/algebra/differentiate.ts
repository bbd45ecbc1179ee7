import { SmoothkitError } from "../../support/errors.js";
import { CODE_BASE, SERIES } from "./functions.js";
import { foldGraph, type Graph, type Node, type Operand } from "./graph.js";
import { read } from "./read.js";

/** The derivative of `self`, from its operands and their derivatives. */
type Rule = (graph: Graph, self: Node, operands: readonly Node[], slopes: readonly Node[]) => Operand;

/** A function of one operand, from its own derivative. */
function chain(slope: (graph: Graph, x: Node, self: Node) => Operand): Rule {
  return (graph, self, [x], [dx]) => graph.multiply(slope(graph, x, self), dx);
}

function logNormalDensity(graph: Graph, x: Node): Node {
  return graph.subtract(graph.multiply(-0.5, graph.multiply(x, x)), Math.log(2 * Math.PI) / 2);
}

/** The native code gives each partial derivative. */

const ofSeries: Rule = (graph, self, operands, slopes) => {
  const [args, code] = [operands.slice(0, -1), operands.at(-1)?.value ?? 0];
  return args
    .map((_, k) => graph.multiply(graph.apply(self.operation, ...args, code + CODE_BASE ** k), slopes[k]))
    .reduce((total, next) => graph.add(total, next));
};

function givenFreedom({ operation, operands }: Node): number {
  const freedom = operands[operands.length - 1].value;
  if (freedom !== undefined) return freedom;
  throw new SmoothkitError(
    "INVALID_FAMILY",
    `the degrees of freedom of ${operation}() cannot be estimated; give a number`,
  );
}

/** Each slope over the probability. That in the correlation is Plackett's (1954), and its like for the t. */
const ofBivariate: Rule = (graph, self, [a, b, rho], [da, db, dRho]) => {
  const df = givenFreedom(self);
  const [logEdge, logKernel] = Number.isFinite(df)
    ? ["logDt(x, df) + logPt(w*sqrt((df + 1)/(df + x^2)), df + 1)", "-df/2*log1p((x^2 + w^2)/df)"]
    : ["logDnorm(x) + logPnorm(w)", "-(x^2 + w^2)/2"];
  const share = (log: string, x: Node, y: Node): Node => {
    const w = read(graph, "(y - rho*x)/sqrt(1 - rho^2)", { x, y, rho });
    return read(graph, `exp(${log} - self)`, { x, w, rho, df, self });
  };
  const ofRho = share(`${logKernel} - log(2*pi) - log(1 - rho^2)/2`, a, b);
  return graph.add(
    graph.add(graph.multiply(share(logEdge, a, b), da), graph.multiply(share(logEdge, b, a), db)),
    graph.multiply(ofRho, dRho),
  );
};

const RULES: Readonly<Record<string, Rule>> = {
  ...Object.fromEntries(Object.keys(SERIES).map((name) => [name, ofSeries])),
  add: (g, _, __, [da, db]) => g.add(da, db),
  subtract: (g, _, __, [da, db]) => g.subtract(da, db),
  negate: (g, _, __, [da]) => g.negate(da),
  multiply: (g, _, [a, b], [da, db]) =>
    a === b ? g.multiply(2, g.multiply(a, da)) : g.add(g.multiply(da, b), g.multiply(a, db)),
  // This form of the quotient rule has no b², which could overflow.
  divide: (g, self, [, b], [da, db]) => g.subtract(g.divide(da, b), g.multiply(self, g.divide(db, b))),
  power: (g, self, [a, b], [da, db]) =>
    g.add(
      g.multiply(g.multiply(b, g.apply("power", a, g.subtract(b, 1))), da),
      g.multiply(g.multiply(self, g.apply("log", a)), db),
    ),
  weigh: (g, _, [weight, x], [dWeight, dx]) => g.add(g.apply("weigh", weight, dx), g.multiply(dWeight, x)),
  ifelse: (g, _, [condition], [, dYes, dNo]) => g.apply("ifelse", condition, dYes, dNo),
  // How far its operand has moved from where it is now: 0, but with derivatives.
  change: (_, __, ___, [dx]) => dx,
  less: () => 0,
  equal: () => 0,
  floor: () => 0,
  abs: chain((g, x) => g.apply("ifelse", g.apply("less", x, 0), -1, 1)),
  sqrt: chain((g, _, self) => g.divide(0.5, self)),
  exp: chain((_, __, self) => self),
  expm1: chain((g, x) => g.apply("exp", x)),
  log: (g, _, [x], [dx]) => g.divide(dx, x),
  log1p: (g, _, [x], [dx]) => g.divide(dx, g.add(1, x)),
  sin: chain((g, x) => g.apply("cos", x)),
  cos: chain((g, x) => g.negate(g.apply("sin", x))),
  tan: chain((g, _, self) => g.add(1, g.multiply(self, self))),
  sinh: chain((g, x) => g.multiply(0.5, g.add(g.apply("exp", x), g.apply("exp", g.negate(x))))),
  asinh: chain((g, x) => g.divide(1, g.apply("sqrt", g.add(1, g.multiply(x, x))))),
  atan: chain((g, x) => g.divide(1, g.add(1, g.multiply(x, x)))),
  lgamma: chain((g, x) => g.apply("psigamma", x, 0)),
  psigamma: chain((g, x, self) => g.apply("psigamma", x, g.add(self.operands[1], 1))),
  lchoose(g, _, [n, k], [dn, dk]) {
    const [whole, chosen, rest] = [n, k, g.subtract(n, k)].map((own) => g.apply("psigamma", g.add(own, 1), 0));
    return g.add(g.multiply(g.subtract(whole, rest), dn), g.multiply(g.subtract(rest, chosen), dk));
  },
  qnorm: chain((g, _, self) => g.apply("exp", g.negate(logNormalDensity(g, self)))),
  qt: (g, self, _, [dp]) => read(g, "dp*exp(-logDt(self, df))", { dp, self, df: givenFreedom(self) }),
  logPbivariate: ofBivariate,
  plogis: chain((g, x, self) => g.multiply(self, g.apply("plogis", g.negate(x)))),
  logPlogis: chain((g, x) => g.apply("plogis", g.negate(x))),
  pnorm: chain((g, x) => g.apply("exp", logNormalDensity(g, x))),
  logPnorm: chain((g, x, self) => g.apply("exp", g.subtract(logNormalDensity(g, x), self))),
};

export function differentiate(graph: Graph, root: Node, input: Node): Node {
  return foldGraph<Node>(root, (node, slopes) => {
    if (slopes.every(({ value }) => value === 0)) return graph.node(Number(node === input));
    if (!Object.hasOwn(RULES, node.operation)) {
      throw new SmoothkitError(
        "INVALID_FAMILY",
        `${node.operation}() cannot be differentiated; keep it out of the density`,
      );
    }
    return graph.node(RULES[node.operation](graph, node, node.operands, slopes));
  });
}
