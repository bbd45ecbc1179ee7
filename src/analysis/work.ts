// A long operation is written once, as a generator that asks for batches of independent jobs. One driver runs them on
// the calling thread, and another (runtime/parallel.ts) shares them among workers.
import type { Table } from "../data/table.js";
import type { IterationListener } from "../model/checkpoint.js";
import { fitState } from "../model/fit.js";
import type { Formula } from "../model/formulas.js";
import { infer } from "../model/infer.js";
import type { FitOptions } from "../model/options.js";
import type { CompleteState } from "../model/state.js";
import { allowedThreads } from "../support/machine.js";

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

export function completeFit(fitting: Fitting): CompleteState {
  const state = fitState(fitting.formula, fitting.table, fitting.options, fitting.onIteration);
  return { ...state, inference: infer(state, threadsOf(fitting)) };
}

export const FIT: Task<null, null, CompleteState> = wholeTask("fit", completeFit);
