// The worker thread behind `fit`.
import { type MessagePort, parentPort } from "node:worker_threads";
import { tableOf } from "../data/table.js";
import { fitState } from "../model/fit.js";
import type { Progress } from "../model/options.js";
import { SmoothkitError } from "../support/errors.js";
import type { FitReply, FitRequest } from "./messages.js";
import { connect } from "./remote-likelihood.js";

const port = parentPort as MessagePort;

function reply(message: FitReply, moved: readonly ArrayBuffer[] = []): void {
  port.postMessage(message, moved);
}

port.once("message", ({ formula, rowCount, names, columns, options, likelihood }: FitRequest) => {
  const family = likelihood ? connect(likelihood) : options.family;
  const onProgress = (progress: Progress): void => reply({ kind: "progress", progress });
  try {
    const state = fitState(formula, tableOf(rowCount, columns, names), { ...options, family, onProgress });
    reply({ kind: "fitted", state }, [state.posterior.precision.buffer as ArrayBuffer]);
  } catch (error) {
    if (!(error instanceof SmoothkitError)) throw error;
    reply({ kind: "refused", code: error.code, message: error.message });
  }
});
