import { EdgelineError } from "../errors.ts";

/** An outbound call that was refused, did not get through, or got a bad answer. */
export class OutboundError extends EdgelineError {
  /** The class name. */
  override name = "OutboundError";
  /** The status of the answer, if there was one. */
  readonly status?: number;

  /** It takes no `cause`, since a runtime's own error may quote a header or a query. */
  constructor(message: string, { status }: { status?: number } = {}) {
    super(message);
    this.status = status;
  }
}
