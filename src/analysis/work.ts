// A long operation is written once, as a generator that asks for batches of independent jobs. One driver runs them on
// the calling thread, and another (runtime/parallel.ts) shares them among workers.

import type { Table } from "../data/table.js";
import type { IterationListener } from "../model/checkpoint.js";
import { fitState, sampleChains } from "../model/fit.js";
import type { Formula } from "../model/formulas.js";
import { infer } from "../model/infer.js";
import { stateFromStore } from "../model/learning/fit.js";
import { givesDraws } from "../model/methods.js";
import type { FitOptions } from "../model/options.js";
import { chainCount } from "../model/sampling/chains.js";
import type { Chain } from "../model/sampling/recorder.js";
import type { CompleteState } from "../model/state.js";
import { allowedThreads } from "../support/machine.js";
import { sequence } from "../support/vectors.js";

/** What a fit is given. */
export interface Fitting {
  readonly formula: Formula;
  readonly table: Table;
  readonly options: FitOptions;
  readonly onIteration?: IterationListener;
}

/** Its arguments and results are plain data. Each input's output must not depend on the other inputs. */
export interface Task<Shared = unknown, Input = unknown, Output = unknown> {
  /** By which a worker finds it, in runtime/worker.ts. */
  readonly name: string;
  perform(fitting: Fitting, shared: Shared, inputs: readonly Input[]): Output[];
}

export interface Batch {
  readonly task: Task;
  readonly fitting: Fitting;
  readonly shared: unknown;
  readonly inputs: readonly unknown[];
}

export type Work<Result> = Generator<Batch, Result, unknown[]>;

export function* batch<Shared, Input, Output>(
  task: Task<Shared, Input, Output>,
  fitting: Fitting,
  shared: Shared,
  inputs: readonly Input[],
): Work<Output[]> {
  return inputs.length > 0 ? ((yield { task, fitting, shared, inputs }) as Output[]) : [];
}

/** A task that is done once. */
export function wholeTask<Shared, Output>(
  name: string,
  perform: (fitting: Fitting, shared: Shared) => Output,
): Task<Shared, null, Output> {
  return { name, perform: (fitting, shared) => [perform(fitting, shared)] };
}

export function* once<Shared, Output>(
  task: Task<Shared, null, Output>,
  fitting: Fitting,
  shared: Shared,
): Work<Output> {
  const [output] = yield* batch(task, fitting, shared, [null]);
  return output;
}

export function runSync<Result>(work: Work<Result>): Result {
  for (let step = work.next(); ; ) {
    if (step.done) return step.value;
    const { task, fitting, shared, inputs } = step.value;
    fitting.options.signal?.throwIfAborted();
    step = work.next(task.perform(fitting, shared, inputs));
  }
}

export function threadsOf({ options }: Fitting): number {
  return options.threads ?? allowedThreads();
}

export function completeFit(fitting: Fitting, chains?: readonly Chain[]): CompleteState {
  const state = fitState(fitting.formula, fitting.table, fitting.options, fitting.onIteration, chains);
  return { ...state, inference: infer(state, threadsOf(fitting)) };
}

/** It is given any chains that have been run already. */
export const FIT: Task<readonly Chain[] | undefined, null, CompleteState> = wholeTask("fit", completeFit);

export const CHAINS: Task<null, number, Chain> = {
  name: "chains",
  perform: ({ formula, table, options, onIteration }, _, chains) =>
    sampleChains(formula, table, options, chains, onIteration),
};

/** A fit, with its chains as jobs of their own. */
export function* fitWork(fitting: Fitting): Work<CompleteState> {
  const { options } = fitting;
  const count = givesDraws(options) ? chainCount(options) : 1;
  const chains = count > 1 ? yield* batch(CHAINS, fitting, null, [...sequence(count)]) : undefined;
  return yield* once(FIT, fitting, chains);
}

/** It is given the path of a store of rows, in place of a table. */
export const FIT_FROM_STORE: Task<string, null, CompleteState> = wholeTask("fit from a store", (fitting, path) => {
  const state = stateFromStore(fitting.formula, path, fitting.options, fitting.onIteration);
  return { ...state, inference: infer(state, 1) };
});
