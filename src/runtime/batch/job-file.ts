// A file of jobs, which docs/clusters.md describes: models, each for every level of a column or every bootstrap sample.
import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { sortedLevels, toCategories } from "../../data/convert.js";
import { withSource } from "../../data/files/bytes.js";
import { readJsonFile } from "../../data/files/json.js";
import type { ReadOptions } from "../../data/files/options.js";
import { readColumns } from "../../data/files/read.js";
import type { Formula } from "../../model/formulas.js";
import type { FitOptions } from "../../model/options.js";
import { SmoothkitError } from "../../support/errors.js";
import { aCountBetween, aSeed, aString, checkOptions, isRecord, type Rule, rule } from "../../support/options.js";
import { count, quote } from "../../support/wording.js";

export interface Bootstrap {
  readonly samples: number;
  /** A column whose groups are drawn whole. By default, rows are drawn. */
  readonly group?: string;
  readonly seed?: number;
}

interface Entry {
  readonly name?: string;
  readonly data?: string;
  readonly read?: ReadOptions;
  readonly formula?: Formula;
  readonly options?: FitOptions;
  readonly by?: string;
  readonly bootstrap?: Bootstrap;
}

export interface BatchJob extends Required<Pick<Entry, "name" | "data" | "read" | "formula" | "options">> {
  readonly subset?: { readonly column: string; readonly level: string };
  readonly sample?: Omit<Bootstrap, "samples"> & { readonly number: number };
  /** Names its files. It changes with anything that would change the result. */
  readonly key: string;
}

const MOST_JOBS = 100_000;
const [SLUG_LENGTH, HASH_LENGTH] = [40, 12];

const anObject: Rule = rule("an object", isRecord);
const ENTRY_RULES: Readonly<Record<keyof Entry, Rule>> = {
  name: aString,
  data: aString,
  read: anObject,
  formula: rule("a string, or an array of them", (value) => [value].flat().every((own) => typeof own === "string")),
  options: anObject,
  by: aString,
  bootstrap: anObject,
};

async function levelsOf(data: string, read: ReadOptions, column: string): Promise<string[]> {
  const table = await readColumns(data, read, (name) => name === column);
  return sortedLevels(toCategories(table.column(column), column));
}

async function jobsOf(entry: Entry, path: string, position: number): Promise<Omit<BatchJob, "key">[]> {
  const { name = `model ${position + 1}`, formula, read = {}, options = {}, by, bootstrap } = entry;
  if (entry.data === undefined || formula === undefined)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `${path}: ${quote(name)} lacks ${formula ? "data" : "a formula"}; give it there, or at the top for all`,
    );
  if (bootstrap)
    checkOptions(
      `${path}: bootstrap`,
      { ...bootstrap, samples: bootstrap.samples ?? 0 },
      { samples: aCountBetween(1, MOST_JOBS), group: aString, seed: aSeed },
    );
  const data = resolve(dirname(path), entry.data);
  const subsets =
    by === undefined ? [undefined] : (await levelsOf(data, read, by)).map((level) => ({ column: by, level }));
  const samples = bootstrap
    ? Array.from({ length: bootstrap.samples }, (_, k) => ({
        number: k + 1,
        group: bootstrap.group,
        seed: bootstrap.seed,
      }))
    : [undefined];
  checkCount(subsets.length * samples.length, path);
  return subsets.flatMap((subset) => samples.map((sample) => ({ name, data, read, formula, options, subset, sample })));
}

function checkCount(jobs: number, path: string): void {
  if (jobs > MOST_JOBS)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `${path} makes ${count(jobs, "job")}; divide it into files of at most ${MOST_JOBS}`,
    );
}

/** Only letters and digits of a name reach the file system. */
function keyOf(job: Omit<BatchJob, "key">): string {
  const file = statSync(job.data, { throwIfNoEntry: false });
  const hash = createHash("sha256")
    .update(JSON.stringify([{ ...job, data: undefined }, file?.size, file?.mtimeMs]))
    .digest("hex");
  const words = [job.name, job.subset?.level, job.sample?.number].join(" ").match(/[a-z\d]+/gi) ?? [];
  return [words.join("-").slice(0, SLUG_LENGTH), hash.slice(0, HASH_LENGTH)].filter(Boolean).join("-");
}

export async function readJobs(path: string): Promise<BatchJob[]> {
  const whole = (await withSource(path, readJsonFile)) as Entry & { readonly jobs?: readonly Entry[] };
  checkOptions(path, whole, {
    ...ENTRY_RULES,
    jobs: rule("an array that is not empty", (value) => Array.isArray(value) && value.length > 0),
  });
  const { jobs: entries = [{}], ...shared } = whole;
  let jobs: Omit<BatchJob, "key">[] = [];
  for (const [k, entry] of entries.entries()) {
    checkOptions(`${path}, job ${k + 1}`, entry, ENTRY_RULES);
    jobs = jobs.concat(
      await jobsOf({ ...shared, ...entry, options: { ...shared.options, ...entry.options } }, path, k),
    );
    checkCount(jobs.length, path);
  }
  return jobs.map((job) => ({ ...job, key: keyOf(job) }));
}
