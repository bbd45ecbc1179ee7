// The worker thread behind every asynchronous operation.

import { type MessagePort, parentPort, type TransferListItem, workerData } from "node:worker_threads";
import { CORRECTION } from "../analysis/conditional-aic.js";
import { COVARIANCE_PENALTY } from "../analysis/covariance-penalty.js";
import { FOLDS } from "../analysis/cross-validate.js";
import { FITTED_ROWS } from "../analysis/fitted-rows.js";
import { PROFILES } from "../analysis/profile.js";
import { CANDIDATE_FAMILIES } from "../analysis/rank-families.js";
import { CANDIDATES } from "../analysis/stepwise.js";
import { CHAINS, FIT, FIT_FROM_STORE, type Fitting, type Task } from "../analysis/work.js";
import type { Column } from "../data/column.js";
import { Table } from "../data/table.js";
import { toColumn } from "../data/typed.js";
import { setUpAddon } from "../native/addon.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { atOnce } from "../support/gently.js";
import type { Job, Reply, Request, WorkerData } from "./messages.js";
import { pack, unpack } from "./parcel.js";
import { connect } from "./remote-likelihood.js";

const TASKS: readonly Task[] = [
  FIT,
  FIT_FROM_STORE,
  CHAINS,
  CORRECTION,
  COVARIANCE_PENALTY,
  FOLDS,
  PROFILES,
  CANDIDATES,
  CANDIDATE_FAMILIES,
  FITTED_ROWS,
];
const port = parentPort as MessagePort;

function reply(message: Reply, moved: readonly TransferListItem[] = []): void {
  port.postMessage(message, moved);
}

function fittingOf({ formula, rowCount, names, columns, options }: Job, { likelihood }: Request): Fitting {
  const byName = new Map(columns);
  const load = (name: string): Column => {
    const given = byName.get(name) as Job["columns"][number][1];
    return "cells" in given ? toColumn(given.cells as ArrayLike<unknown>, name, given.type) : given;
  };
  return {
    formula,
    table: new Table(rowCount, names, load),
    options: { ...options, family: likelihood ? connect(likelihood) : options.family },
    onIteration: (progress, position) =>
      reply({ kind: "progress", progress, position: options.checkpoint ? position : undefined }),
  };
}

function bytesHeld(): number {
  const { heapTotal, external } = process.memoryUsage();
  return heapTotal + external;
}

const { cancellation, addonPath }: WorkerData = workerData;
setUpAddon({ path: addonPath, cancellation });

port.on("message", (request: Request) => {
  const outputs = attempt(() => {
    const job = atOnce(unpack(request.parcel)) as Job;
    const task = TASKS.find(({ name }) => name === job.task) as Task;
    return task.perform(fittingOf(job, request), job.shared, job.inputs);
  });
  request.likelihood?.port.close();
  if (outputs instanceof SmoothkitError)
    return reply({ kind: "refused", code: outputs.code, message: outputs.message, bytes: bytesHeld() });
  const { parcel, moved } = atOnce(pack(outputs, true));
  reply({ kind: "done", outputs: parcel, bytes: bytesHeld() }, moved);
});
