// Matches the arguments of a call to a function's parameters, as R does. An argument that has no use here is an error.

import { list, quote, suggest } from "../support/wording.js";
import { print } from "./print.js";
import type { Source } from "./source.js";
import type { Call, Expression } from "./syntax.js";

export interface Signature<Name extends string = string> {
  /** In R's order. The first is required. */
  readonly parameters: readonly Name[];
  /** Those of them that R has and this language lacks. They keep the others in their places. */
  readonly unsupported?: readonly Name[];
}

export type Matched<Name extends string> = Partial<Record<Name, Expression>>;

/** The parameter of this name, or else the only one that starts with it. */
function parameterNamed<Name extends string>(name: string, parameters: readonly Name[]): Name | undefined {
  const candidates = parameters.filter((parameter) => parameter.startsWith(name));
  return candidates.find((parameter) => parameter === name) ?? (candidates.length === 1 ? candidates[0] : undefined);
}

/** Named arguments take their parameters, and the others fill what is left in order. */
export function matchArguments<const Name extends string>(
  call: Call,
  { parameters, unsupported = [] }: Signature<Name>,
  source: Source,
): Matched<Name> & { readonly first: Expression } {
  const supported = parameters.filter((parameter) => !unsupported.includes(parameter));
  const matched: Matched<Name> = {};
  for (const { name, value } of call.args) {
    if (name === undefined) continue;
    const parameter = parameterNamed(name, parameters);
    if (parameter === undefined)
      throw source.error(
        "UNKNOWN_OPTION",
        value.at,
        `${call.callee}() has no option ${quote(name)}; ${suggest(name, supported)}`,
      );
    if (matched[parameter]) throw source.invalid(value, `${parameter} is given twice; remove one`);
    matched[parameter] = value;
  }
  for (const { name, value } of call.args) {
    if (name !== undefined) continue;
    const parameter = parameters.find((candidate) => !matched[candidate]);
    if (parameter === undefined)
      throw source.invalid(value, `${call.callee}() takes only ${list(supported)}; remove ${print(value)}`);
    matched[parameter] = value;
  }
  for (const parameter of unsupported) {
    const value = matched[parameter];
    if (value)
      throw source.invalid(value, `${call.callee}() cannot take ${parameter} here, only ${list(supported)}; remove it`);
  }
  const first = matched[parameters[0]];
  if (!first) throw source.invalid(call, `${call.callee}() needs its first argument, ${parameters[0]}`);
  return { ...matched, first };
}
