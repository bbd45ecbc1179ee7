// The flags of robust fits, and of the methods "boosting", "batchwise" and "online".

import { type Command, InvalidArgumentError } from "commander";
import { SCALINGS } from "../fitters/learning/boosting.js";
import {
  BATCHWISE_VARIANTS,
  type BatchwiseOptions,
  type BoostingOptions,
  type ByParameter,
  ESTIMATORS,
  type LearningOptions,
  type OnlineOptions,
  PATH_ESTIMATES,
  SELECTIONS,
} from "../model/learning/options.js";
import type { FitOptions } from "../model/options.js";
import { ROBUST_COVARIANCES, type RobustOptions } from "../model/robust/options.js";
import { isRecord, lookUp } from "../support/options.js";
import { choice, count, number, numberOrText, range } from "./arguments.js";

export interface LearningFlags
  extends Omit<BoostingOptions, "heldOut" | "schedule">,
    Omit<BatchwiseOptions, "batch" | "criterion" | "epochs" | "warmup"> {
  readonly heldOut?: number | string;
  readonly robust?: boolean;
  readonly robustProportion?: number;
  readonly robustConstant?: number;
  readonly robustRho?: string;
  readonly robustCovariance?: RobustOptions["covariance"];
  readonly estimator?: OnlineOptions["estimator"];
  readonly mix?: OnlineOptions["mix"];
  readonly lambda?: OnlineOptions["lambda"];
  readonly forget?: OnlineOptions["forget"];
  readonly criterion?: OnlineOptions["criterion"];
  readonly selection?: OnlineOptions["selection"];
  readonly bound?: OnlineOptions["bounds"];
  readonly order?: readonly string[];
}

/** The flags of each option. With another method, some of them are a sampler's. */
const FIELDS = {
  boosting: ["heldOut", "iterations", "step", "scaling", "df", "refit", "schedule"],
  batchwise: [
    "variant",
    "batch",
    "iterations",
    "epochs",
    "step",
    "tolerance",
    "criterion",
    "lasso",
    "warmup",
    "estimate",
  ],
  online: ["estimator", "mix", "lambda", "criterion", "selection", "forget", "bound", "order"],
  robust: ["robust", "robustProportion", "robustConstant", "robustRho", "robustCovariance"],
};
const SHARED_WITH_SAMPLERS = ["batch", "epochs", "warmup", "schedule"];
const RENAMED: Readonly<Record<string, string>> = {
  bound: "bounds",
  robustProportion: "proportion",
  robustConstant: "constant",
  robustRho: "rho",
  robustCovariance: "covariance",
};

/** The options of `fit` that these flags make, and the other flags. */
export function splitLearningFlags<Flags extends LearningFlags & { method?: string }>(
  flags: Flags,
  command: Command,
): [LearningOptions & Pick<FitOptions, "robust">, Flags] {
  const { robust: ofRobust, ...byMethod } = FIELDS;
  const ofMethod = lookUp<string[]>(byMethod, flags.method ?? "") ?? [];
  const given = Object.entries(flags);
  const stray = given.find(
    ([name]) => Object.values(byMethod).flat().includes(name) && ![...ofMethod, ...SHARED_WITH_SAMPLERS].includes(name),
  );
  if (stray)
    command.error(
      `error: ${command.options.find((own) => own.attributeName() === stray[0])?.long} does not go with --method ${flags.method ?? "reml"}`,
    );
  const taken = (names: readonly string[]): object =>
    Object.fromEntries(
      given
        .filter(([name]) => names.includes(name) && name !== "robust")
        .map(([name, value]) => [lookUp(RENAMED, name) ?? name, value]),
    );
  const options = {
    ...(ofMethod.length > 0 && { [flags.method as string]: taken(ofMethod) }),
    ...(given.some(([name]) => ofRobust.includes(name)) && { robust: taken(ofRobust) }),
  };
  return [options, Object.fromEntries(given.filter(([name]) => ![...ofMethod, ...ofRobust].includes(name))) as Flags];
}

/** VALUE for every parameter, or NAME=VALUE any number of times. */
function byParameter<Value>(
  read: (text: string) => Value,
): (text: string, earlier?: ByParameter<Value>) => ByParameter<Value> {
  return (text, earlier) => {
    const [name, value] = text.split("=");
    return value === undefined ? read(name) : { ...(isRecord(earlier) && earlier), [name.trim()]: read(value) };
  };
}

function bound(text: string, earlier: object = {}): object {
  const at = text.lastIndexOf("=");
  if (at < 0) throw new InvalidArgumentError("Write it as in wind=-1,0.");
  return { ...earlier, [text.slice(0, at).trim()]: range(text.slice(at + 1)) };
}

export function addLearningFlags(command: Command): Command {
  return command
    .optionsGroup("For a robust fit:")
    .option("--robust", "limit the pull of unlikely responses")
    .option("--robust-proportion <share>", "the mean weight to keep (default: 0.95)", number)
    .option("--robust-constant <c>", "in place of that", number)
    .option("--robust-rho <expression>", "in z and c")
    .option("--robust-covariance <kind>", "bayesian or sandwich (default: bayesian)", choice(ROBUST_COVARIANCES))
    .optionsGroup("With --method boosting, which for a copula also takes --schedule:")
    .option("--held-out <share|column>", "the rows that choose where to stop (default: 0.25)", numberOrText)
    .option("--iterations <n>", "default: until their risk stops falling; for batchwise, 400 batches", count)
    .option("--step <share>", "default: 0.1", number)
    .option("--scaling <kind>", "unit-free, l2, mad or none (default: unit-free)", choice(SCALINGS))
    .option("--df <n>", "of each learner (default: 4)", number)
    .option("--refit", "then boost all the rows for as long")
    .optionsGroup(
      "With --method batchwise, which also takes --batch, --iterations, --epochs, --step, --warmup and --criterion:",
    )
    .option("--variant <name>", `${BATCHWISE_VARIANTS.join(", ")} (default: two-stage)`, choice(BATCHWISE_VARIANTS))
    .option("--tolerance <gain>", "that a step must bring the next batch", number)
    .option("--lasso", "give smooths a penalty that can take them to zero")
    .option("--estimate <kind>", "mean or median (default: mean)", choice(PATH_ESTIMATES))
    .optionsGroup("With --method online, where --criterion and the first four may be PARAMETER=VALUE, repeated:")
    .option("--estimator <name>", `${ESTIMATORS.join(", ")} (default: least-squares)`, byParameter(choice(ESTIMATORS)))
    .option("--mix <share>", "of lasso in the elastic net (default: 0.5)", byParameter(number))
    .option("--lambda <value>", "default: chosen at each update", byParameter(number))
    .option("--forget <share>", "that a row loses with each later one (default: 0)", byParameter(number))
    .option("--selection <kind>", "local or global (default: local)", choice(SELECTIONS))
    .option("--bound <name=lower,upper>", "of a coefficient; may be repeated", bound)
    .option("--order <parameters>", "to update first, such as sigma,mu", (text: string) =>
      text.split(",").map((name) => name.trim()),
    )
    .optionsGroup("Options:");
}

/** Apart from the others, since commands that search among models give this flag a meaning of their own. */
export function withLearningCriterion(command: Command): Command {
  return command.option(
    "--criterion <name>",
    "for batchwise: aic, bic or likelihood; for online: aic, bic, hqc or a price (default: aic)",
    byParameter(numberOrText),
  );
}
