import { type ErrorCode, SmoothkitError } from "../support/errors.js";
import { printable } from "../support/wording.js";

const CONTEXT = 50;

/** The text of a formula, which makes errors that point at their place in it. */
export class Source {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  error(code: ErrorCode, at: number, message: string): SmoothkitError {
    const first = Math.max(0, at - CONTEXT);
    const show = (from: number, to: number): string => printable(this.text.slice(from, to).replace(/\s/g, " "));
    const before = (first > 0 ? "…" : "") + show(first, at);
    const after = show(at, at + CONTEXT) + (at + CONTEXT < this.text.length ? "…" : "");
    return new SmoothkitError(code, `${message}\n  ${before}${after}\n  ${" ".repeat(before.length)}^`);
  }

  invalid(place: { readonly at: number }, message: string): SmoothkitError {
    return this.error("FORMULA_INVALID", place.at, message);
  }
}
