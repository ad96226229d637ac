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
