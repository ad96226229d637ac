import { EdgelineError } from "../errors.ts";

/** An outbound call that was not allowed, failed on the network, or got a bad response. */
export class OutboundError extends EdgelineError {
  override name = "OutboundError";
  /** The status of the answer, if there was one. */
  readonly status?: number;
  /** Whether the same call may succeed later: after a network fault, a 408, a 429 or a 5xx. */
  readonly isTemporary: boolean;
  /** How long the server asked callers to wait. */
  readonly retryAfterMs?: number;

  /** It takes no `cause`, since a runtime's own error may quote a header or a query. */
  constructor(
    message: string,
    fields: { status?: number; isTemporary?: boolean; retryAfterMs?: number } = {},
  ) {
    super(message);
    const { status = 0 } = fields;
    this.status = fields.status;
    this.isTemporary = fields.isTemporary ?? (status === 408 || status === 429 || status >= 500);
    this.retryAfterMs = fields.retryAfterMs;
  }
}
