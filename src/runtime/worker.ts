// The worker thread behind every asynchronous operation.
import { type MessagePort, parentPort } from "node:worker_threads";
import { CORRECTION } from "../analysis/conditional-aic.js";
import { COVARIANCE_PENALTY } from "../analysis/covariance-penalty.js";
import { FOLDS } from "../analysis/cross-validate.js";
import { FITTED_ROWS } from "../analysis/fitted-rows.js";
import { PROFILES } from "../analysis/profile.js";
import { CANDIDATES } from "../analysis/stepwise.js";
import { FIT, type Task } from "../analysis/work.js";
import { tableOf } from "../data/table.js";
import type { Progress } from "../model/options.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import type { Reply, Request } from "./messages.js";
import { connect } from "./remote-likelihood.js";

const TASKS: readonly Task[] = [FIT, CORRECTION, COVARIANCE_PENALTY, FOLDS, PROFILES, CANDIDATES, FITTED_ROWS];
const port = parentPort as MessagePort;

function reply(message: Reply, moved: readonly ArrayBuffer[] = []): void {
  port.postMessage(message, moved);
}

port.once(
  "message",
  ({ task: name, formula, rowCount, names, columns, options, likelihood, shared, inputs }: Request) => {
    const task = TASKS.find((known) => known.name === name) as Task;
    const family = likelihood ? connect(likelihood) : options.family;
    const onProgress = (progress: Progress): void => reply({ kind: "progress", progress });
    const fitting = { formula, table: tableOf(rowCount, columns, names), options: { ...options, family, onProgress } };
    const outputs = attempt(() => task.perform(fitting, shared, inputs));
    if (outputs instanceof SmoothkitError) reply({ kind: "refused", code: outputs.code, message: outputs.message });
    else
      reply(
        { kind: "done", outputs },
        outputs.flatMap((output) => task.movable?.(output) ?? []),
      );
  },
);
