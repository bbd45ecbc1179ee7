// From what the columns have shown of themselves to what each is. A doubt becomes an error for whoever uses the column.
import { inSlices, type Pausing } from "../../support/gently.js";
import { quote } from "../../support/wording.js";
import { isMissingCell, parseLogical } from "../cells.js";
import { type CategoricalColumn, LevelCoder, MISSING } from "../column.js";
import type { Decoder } from "./bytes.js";
import type { Findings } from "./column-builder.js";
import type { Labels } from "./labels.js";
import type { ReadOptions } from "./options.js";

export type Doubt = NonNullable<Findings["fault"]>;

/** The findings of all the shares of a column. */
export function merged(shares: readonly Findings[]): Findings {
  const kinds = new Set(shares.flatMap(({ kind }) => kind ?? []));
  const [first, second] = [0, 1].map((k) => shares.every(({ suits }) => suits[k]));
  const earliest = <Key extends keyof Findings>(key: Key): Findings[Key] | undefined =>
    shares.find((share) => share[key])?.[key];
  const kind = kinds.size > 1 || !(first || second) ? "text" : earliest("kind");
  return {
    kind,
    suits: [first, second],
    twofold: earliest("twofold"),
    stray: earliest("stray"),
    hasDates: earliest("hasDates"),
    fault: earliest("fault"),
  };
}

/** Which of its two notations a column is in. Where its own cells allow both, the other columns may tell. */
export function notationOf(findings: Findings, all: Iterable<Findings>, delimiter: string | undefined): 0 | 1 | Doubt {
  const { suits, twofold } = findings;
  if (!suits[0]) return 1;
  if (!suits[1] || !twofold) return 0;
  const alike = [...all].filter(({ kind }) => kind === findings.kind);
  const [someFirst, someSecond] = [0, 1].map((k) => alike.some((other) => !other.suits[1 - k]));
  // Only beside semicolons is 1.234 likely to be over a thousand.
  const isUsual = findings.kind === "number" && twofold.text.includes(".") && delimiter !== ";";
  if (!someSecond && (someFirst || isUsual)) return 0;
  if (someSecond && !someFirst && !isUsual) return 1;
  const choice =
    findings.kind === "number"
      ? 'whose mark may be a decimal one or for thousands; give the option decimal, as "." or ","'
      : 'which may have its day or its month first; give the option dates, as "day-first" or "month-first"';
  return { problem: `is ${quote(twofold.text)}, ${choice}`, line: twofold.line };
}

/** The first level that differs from an earlier one only in case. */
export function* caseDoubt({ levels, lines }: Pick<CategoricalColumn, "levels" | "lines">): Pausing<Doubt | undefined> {
  let hasCapitals = false;
  yield* inSlices(levels.length, (first, end) => {
    hasCapitals ||= levels.slice(first, end).some((level) => level !== level.toLowerCase());
  });
  const seen = new Map<string, string>();
  let doubt: Doubt | undefined;
  yield* inSlices(hasCapitals ? levels.length : 0, (first, end) => {
    for (let k = first; k < end && !doubt; k++) {
      const earlier = seen.get(levels[k].toLowerCase()) ?? levels[k];
      seen.set(levels[k].toLowerCase(), earlier);
      if (earlier === levels[k]) continue;
      const wayOut = 'give the option case, as "fold" if they are the same or "keep" if not';
      doubt = { problem: `is ${quote(levels[k])}, but earlier ${quote(earlier)}; ${wayOut}`, line: lines?.[k] ?? 0 };
    }
  });
  return doubt;
}

/** Words such as NA stay levels. With `isVerbatim`, so do those of the option missing. */
export function* toLevels(
  labels: Labels,
  decoder: Decoder,
  options: ReadOptions,
  isVerbatim: boolean,
): Pausing<CategoricalColumn> {
  const texts: (string | undefined)[] = [];
  let isAsSpelt = options.case !== "fold";
  yield* inSlices(labels.count, (first, end) => {
    for (let k = first; k < end; k++) {
      const spelt = decoder.text(labels.bytes, labels.bounds[k], labels.bounds[k + 1]);
      const text = spelt.trim().normalize();
      const isMissing = text === "" || (!isVerbatim && options.missing?.includes(text));
      texts.push(isMissing ? undefined : text);
      isAsSpelt &&=
        text === spelt && text.length === labels.bounds[k + 1] - labels.bounds[k] && decoder.guessed === undefined;
    }
  });
  // Yes, yes and YES are one answer, which keeps its first spelling.
  const isLogical = texts.every(
    (text) => text === undefined || isMissingCell(text) || parseLogical(text) !== undefined,
  );
  const spellingOf = (text: string): string => {
    if (!isVerbatim && isMissingCell(text)) return text;
    if (isLogical && !isVerbatim) return texts.find((other) => other?.toLowerCase() === text.toLowerCase()) as string;
    return options.case === "fold" ? text.toLowerCase() : text;
  };
  // Distinct bytes that are ASCII are distinct levels, and need not be looked up again.
  const coder = isAsSpelt && !isLogical ? undefined : new LevelCoder();
  const levels = coder?.levels ?? [];
  const [recoded, lines] = [new Int32Array(labels.count), new Float64Array(labels.count)];
  yield* inSlices(labels.count, (first, end) => {
    for (let k = first; k < end; k++) {
      const text = texts[k];
      recoded[k] = text === undefined ? MISSING : (coder?.code(spellingOf(text)) ?? levels.push(text) - 1);
      if (text !== undefined) lines[recoded[k]] ||= labels.lines[k];
    }
  });
  const codes = yield* labels.codes.finish();
  yield* inSlices(codes.length, (first, end) => {
    for (let row = first; row < end; row++) if (codes[row] !== MISSING) codes[row] = recoded[codes[row]];
  });
  return { kind: "categorical", codes, levels, isOrdered: false, lines };
}
