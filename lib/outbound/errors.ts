import { EdgelineError } from "../errors.ts";

/** An outbound call that was not allowed, failed on the network, or got a bad response. */
export class OutboundError extends EdgelineError {
  override name = "OutboundError";
  /** The status of the answer, if there was one. */
  readonly status?: number;

  /** It takes no `cause`, since a runtime's own error may quote a header or a query. */
  constructor(message: string, { status }: { status?: number } = {}) {
    super(message);
    this.status = status;
  }
}
