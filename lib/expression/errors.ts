import { EdgelineError } from "../errors.ts";

/** An expression that cannot be parsed, or that fails on its input. */
export class ExpressionError extends EdgelineError {
  /** The class name. */
  override name = "ExpressionError";
  /** How many characters of the source come before the end of the token at fault. */
  readonly position?: number;
  /** JSONata's code for the fault, such as `T2001`, where it has one. */
  readonly code?: string;

  /** `message` names the cause and the place. */
  constructor(message: string, fields: { position?: number; code?: string } = {}) {
    super(message);
    this.position = fields.position;
    this.code = fields.code;
  }
}

/** A failure on its way out of the evaluator, in the form in which JSONata throws its own. */
export interface Fault {
  /** JSONata's code for the fault. */
  code?: string;
  /** The message, for a fault that JSONata has no code for. */
  message?: string;
  /** Where in the source it is. */
  position?: number;
  /** The operator or function at fault. */
  token?: string;
  /** The offending value. */
  value?: unknown;
  /** The value that it clashes with. */
  value2?: unknown;
}

/** Throws a fault. It becomes an {@linkcode ExpressionError} when the evaluation ends. */
export function fail(fault: Fault): never {
  throw fault;
}

/** Sets a fault's position and token, unless a node nearer to the cause has set them. */
export function locate(error: unknown, position?: number, token?: string): unknown {
  if (typeof error === "object" && error !== null && !(error instanceof Error)) {
    const fault: Fault = error;
    fault.position ??= position;
    fault.token ??= token;
  }
  return error;
}
