/**
 * How a command fails: what it says, and the code that it exits with.
 *
 * @module
 */
import { EdgelineError, type Issue, messageOf } from "../lib/errors.ts";
import { safeLines } from "./text.ts";

export const EXIT = {
  ok: 0,
  failed: 1,
  badInput: 2,
  unavailable: 3,
  denied: 4,
  internal: 70,
  interrupted: 130,
} as const;

export type ExitCode = typeof EXIT[keyof typeof EXIT];

const MAX_ISSUES = 100;

/** What a {@linkcode Failure} says besides its message. */
export interface FailureDetails {
  /** Default: `EXIT.badInput`. */
  readonly code?: ExitCode;
  /** The places at fault. */
  readonly issues?: readonly Issue[];
  /** Describes an issue's pointer in the user's terms. Default: the pointer itself. */
  readonly placeOf?: (pointer: string) => string;
  /** Lines to show below the issues. */
  readonly notes?: readonly string[];
  /** The HTTP status, if the API refused. */
  readonly status?: number;
}

/** An error that ends a command. */
export class Failure extends EdgelineError {
  override name = "Failure";
  readonly details: FailureDetails;

  /** `message` names the cause and the fix. */
  constructor(message: string, details: FailureDetails = {}) {
    super(message);
    this.details = details;
  }

  /** Anything that was thrown, as a failure. */
  static from(error: unknown): Failure {
    if (error instanceof Failure) return error;
    if (!(error instanceof EdgelineError)) {
      const trace = (error as Error | undefined)?.stack ?? messageOf(error);
      return new Failure(`Edgeline failed unexpectedly: ${trace}`, { code: EXIT.internal });
    }
    // Checks fields, because importing the classes would load the database's code for --help.
    const isDatabase = "fault" in error || error.name === "MigrationError";
    const { issues } = error as { issues?: readonly Issue[] };
    return new Failure(error.message, { issues, code: isDatabase ? EXIT.unavailable : undefined });
  }

  get code(): ExitCode {
    return this.details.code ?? EXIT.badInput;
  }

  /** A copy with more details. */
  with(details: FailureDetails): Failure {
    const notes = [...this.details.notes ?? [], ...details.notes ?? []];
    return new Failure(this.message, { ...this.details, ...details, notes });
  }

  /** The text for standard error. */
  describe(): string {
    const { issues = [], notes = [], placeOf = (pointer: string) => pointer } = this.details;
    const listed = issues.slice(0, MAX_ISSUES)
      .map(({ pointer, detail }) => [placeOf(pointer), detail].filter(Boolean).join(": "));
    if (issues.length > listed.length) listed.push(`and ${issues.length - listed.length} more`);
    return [
      `error: ${safeLines(withoutIssues(this.message, issues), "  ")}`,
      ...listed.map((line) => `  ${safeLines(line, "    ")}`),
      ...notes.map((note) => safeLines(note, "  ")),
    ].join("\n") + "\n";
  }
}

/** The message of a `ValidationError` ends with its first issues, which are listed anyway. */
function withoutIssues(message: string, [first]: readonly Issue[]): string {
  if (first === undefined) return message;
  const at = message.indexOf(`: ${(first.pointer || first.detail).slice(0, 100)}`);
  return at > 0 ? message.slice(0, at) : message;
}
