// The terms that a search may drop or add, and the formulas that any choice of them makes.
import { expand, type Interaction, isRandomEffect } from "../formula/expand.js";
import { print } from "../formula/print.js";
import { SMOOTH_FUNCTIONS } from "../formula/smooth-call.js";
import { isCallTo, named, namesIn, positional } from "../formula/syntax.js";
import { columnsIn, customColumns, parseFormulas } from "../model/formulas.js";
import { SmoothkitError } from "../support/errors.js";
import { quote, suggest } from "../support/wording.js";
import { qualified } from "../terms/term.js";
import type { Fitting } from "./work.js";

export interface Candidate {
  /** As it is written, after its parameter if it is not in the first formula. */
  readonly label: string;
  readonly formula: number;
  readonly text: string;
  readonly factors: Interaction;
  readonly isKept: boolean;
}

export interface Scope {
  readonly terms: readonly Candidate[];
  formulasOf(chosen: readonly Candidate[]): string[];
}

const withoutSpaces = (text: string): string => text.replace(/\s/g, "").replaceAll("'", '"');

export function scopeOf({ formula, table, options }: Fitting, keep: readonly string[]): Scope {
  const parsed = parseFormulas(formula);
  const responses = parsed.flatMap(({ left }) => (left ? namesIn(left) : [])).map(({ name }) => name);
  const reserved = [...responses, ...columnsIn(table, [options.weights, options.offset, ...customColumns(options)])];
  const expansions = parsed.map(({ right, source }) =>
    expand(right, source, { names: table.names.filter((name) => !reserved.includes(name)), table }),
  );
  const lefts = parsed.map(({ left }) => (left ? print(left) : ""));
  const kept = keep.map(withoutSpaces);
  const terms = expansions.flatMap((expansion, k) =>
    expansion.terms.map((factors): Candidate => {
      const text = factors.map(print).join(":");
      const label = qualified(text, k === 0 ? undefined : lefts[k] || String(k + 1));
      return {
        label,
        formula: k,
        text,
        factors,
        isKept: isCallTo(factors[0], "offset", "strata", "link") || kept.includes(withoutSpaces(label)),
      };
    }),
  );
  const labels = terms.map(({ label }) => label);
  const stray = keep.find((_, k) => !labels.map(withoutSpaces).includes(kept[k]));
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_TERM",
      `the formula has no term ${quote(stray)} to keep; ${suggest(stray, labels)}`,
    );
  return {
    terms,
    formulasOf: (chosen) =>
      expansions.map(({ intercept = true }, k) => {
        const texts = terms.filter((term) => term.formula === k && chosen.includes(term)).map(({ text }) => text);
        return `${lefts[k]} ~ ${[...(intercept ? [] : ["0"]), ...texts].join(" + ") || "1"}`.trim();
      }),
  };
}

/** An interaction needs its margins, and a smooth by a factor needs that factor. */
export function dependsOn(term: Candidate, other: Candidate): boolean {
  if (term.formula !== other.formula || term === other || other.factors.some(isRandomEffect)) return false;
  const [first] = term.factors;
  const isWithin = (few: readonly string[], many: readonly string[]): boolean =>
    few.length < many.length && few.every((own) => many.includes(own));
  if (!isCallTo(first, ...SMOOTH_FUNCTIONS)) return isWithin(other.factors.map(print), term.factors.map(print));
  const by = named(first, "by");
  const columnsOf = ({ factors }: Candidate): string[] => [
    ...new Set(factors.flatMap((factor) => namesIn(factor)).map(({ name }) => name)),
  ];
  return (
    (by !== undefined && print(by) === other.text) ||
    (first.callee === "ti" && isWithin(columnsOf(other), columnsOf(term)))
  );
}

/** A smaller model, without the knots and neighbours of smooths that it lacks. */
export function withFormula(fitting: Fitting, formula: readonly string[]): Fitting {
  const factors = parseFormulas(formula).flatMap(({ right, source }) => expand(right, source).terms.flat());
  const covariates = factors.flatMap((factor) =>
    isCallTo(factor, ...SMOOTH_FUNCTIONS) ? positional(factor).map(print) : [],
  );
  const used = <Value>(byCovariate: Readonly<Record<string, Value>> = {}): Record<string, Value> =>
    Object.fromEntries(Object.entries(byCovariate).filter(([name]) => covariates.includes(name)));
  const { options } = fitting;
  return {
    ...fitting,
    formula,
    options: { ...options, knots: used(options.knots), neighbours: used(options.neighbours) },
  };
}
