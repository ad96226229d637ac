/**
 * The errors that more than one part of the library throws.
 *
 * The message of an {@linkcode EdgelineError} is written for the caller and
 * may be sent over HTTP. The message of any other error may not.
 *
 * @module
 */

/** The base class of every error that Edgeline throws on purpose. */
export class EdgelineError extends Error {
  /** The error's name, set explicitly because minifiers rename classes. */
  override name = "EdgelineError";
}

/** One mistake in a document, a request or a set of parameters. */
export interface Issue {
  /** Where it is, as a JSON Pointer. The empty string means the whole input. */
  pointer: string;
  /** What is wrong there, and how to fix it. */
  detail: string;
}

const ISSUES_IN_MESSAGE = 5;

/** Well-formed input that breaks a rule. It lists every mistake that was found. */
export class ValidationError extends EdgelineError {
  /** Always `"ValidationError"`, even in a minified bundle. */
  override name = "ValidationError";
  /** The mistakes. */
  readonly issues: readonly Issue[];

  /** `summary` says what was refused; the first few issues follow it in the message. */
  constructor(summary: string, issues: readonly Issue[]) {
    const shown = issues.slice(0, ISSUES_IN_MESSAGE)
      .map(({ pointer, detail }) => pointer ? `${pointer}: ${detail}` : detail);
    if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
    super(`${summary}: ${shown.join("; ")}`);
    this.issues = issues;
  }
}

/** Bytes or text that cannot be read in their format: broken JSON, a ragged CSV row. */
export class InputError extends EdgelineError {
  /** Always `"InputError"`, even in a minified bundle. */
  override name = "InputError";
  /** The line of the fault, from 1, where there is one. */
  readonly line?: number;
  /** The column of the fault, from 1, where there is one. */
  readonly column?: number;

  /** `message` names the cause and the place. */
  constructor(message: string, place: { line?: number; column?: number } = {}) {
    super(message);
    this.line = place.line;
    this.column = place.column;
  }
}

/** Builds a JSON Pointer (RFC 6901) from path segments. */
export function pointerTo(...path: readonly PropertyKey[]): string {
  return path.map((part) => "/" + String(part).replaceAll("~", "~0").replaceAll("/", "~1")).join(
    "",
  );
}

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  try {
    const message = (error as { message?: unknown } | null)?.message;
    if (typeof message === "string" && message !== "") return message;
    return typeof error === "object" && !(error instanceof Error)
      ? JSON.stringify(error)
      : String(error);
  } catch {
    return "an error that cannot be shown as text";
  }
}
