import { EdgelineError, type Issue } from "../lib/errors.ts";

/** The exit codes. */
export const EXIT = {
  ok: 0,
  failed: 1,
  badInput: 2,
  unavailable: 3,
  denied: 4,
  internal: 70,
  interrupted: 130,
} as const;

/** An exit code. */
export type ExitCode = typeof EXIT[keyof typeof EXIT];

/** What a {@linkcode Failure} says besides its message. */
export interface FailureDetails {
  /** Default: that of bad input. */
  readonly code?: ExitCode;
  /** The places at fault. */
  readonly issues?: readonly Issue[];
  /** Lines to show below the issues. */
  readonly notes?: readonly string[];
  /** The HTTP status, if the API refused. */
  readonly status?: number;
}

/** What ends a command early. */
export class Failure extends EdgelineError {
  /** The class name. */
  override name = "Failure";
  /** What it says besides its message. */
  readonly details: FailureDetails;

  /** `message` names the cause and the way to mend it. */
  constructor(message: string, details: FailureDetails = {}) {
    super(message);
    this.details = details;
  }
}
