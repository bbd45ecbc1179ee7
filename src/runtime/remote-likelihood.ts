// Functions cannot cross to a worker. So the worker asks for each call, and waits while the calling thread makes it.
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { CustomLikelihood, RowValues } from "../likelihood/coupled/custom.js";

const FUNCTIONS = ["value", "gradient", "hessianTimes"] as const;
type FunctionName = (typeof FUNCTIONS)[number];

/** What the worker gets in place of a likelihood. */
export interface RemoteLikelihood {
  readonly plain: Pick<CustomLikelihood, "name" | "parameters" | "columns">;
  readonly functions: readonly FunctionName[];
  readonly port: MessagePort;
  /** Shared memory, which counts the answers. */
  readonly answers: Int32Array;
}

interface Question {
  readonly name: FunctionName;
  readonly predictors: RowValues;
  readonly direction?: RowValues;
  /** Only the first question has it. */
  readonly data?: RowValues;
}

type Answer = { readonly result: unknown } | { readonly failure: string };

export interface Service {
  readonly remote: RemoteLikelihood;
  /** What a function last threw. */
  thrown(): unknown;
  close(): void;
}

export function serve(likelihood: CustomLikelihood): Service {
  const { port1: port, port2 } = new MessageChannel();
  const answers = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  let [data, thrown]: [RowValues, unknown] = [{}, undefined];
  port.on("message", (question: Question) => {
    data = question.data ?? data;
    try {
      port.postMessage({
        result: likelihood[question.name]?.(question.predictors, data, question.direction as RowValues),
      });
    } catch (error) {
      thrown = error;
      port.postMessage({ failure: error instanceof Error ? error.message : String(error) });
    }
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  });
  const { name, parameters, columns } = likelihood;
  const functions = FUNCTIONS.filter((own) => likelihood[own] !== undefined);
  return {
    remote: { plain: { name, parameters, columns }, functions, port: port2, answers },
    thrown: () => thrown,
    close: () => port.close(),
  };
}

export function connect({ plain, functions, port, answers }: RemoteLikelihood): CustomLikelihood {
  let asked = 0;
  const ask =
    (name: FunctionName) =>
    (predictors: RowValues, data: RowValues, direction?: RowValues): unknown => {
      port.postMessage({ name, predictors, direction, data: asked === 0 ? data : undefined } satisfies Question);
      // A notice can come late, for the answer before.
      while (Atomics.load(answers, 0) === asked) Atomics.wait(answers, 0, asked);
      asked++;
      const answer: Answer = receiveMessageOnPort(port)?.message;
      if ("failure" in answer) throw new Error(answer.failure);
      return answer.result;
    };
  return { ...plain, ...Object.fromEntries(functions.map((name) => [name, ask(name)])) } as CustomLikelihood;
}
