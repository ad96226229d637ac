import { EdgelineError } from "../errors.ts";

/** Where a task stands on its axes: the index in each list, by the name of the `each` key. */
export type Element = Readonly<Record<string, number>>;

/** A failure at one node of a running graph. */
export class NodeError extends EdgelineError {
  /** The class name. */
  override name = "NodeError";
  /** The name of the node's key. */
  readonly key: string;
  /** Which element failed. It is empty for a node on no axis. */
  readonly element: Element;

  /** `cause` is what was thrown. */
  constructor(message: string, fields: { key: string; element: Element; cause?: unknown }) {
    super(message, { cause: fields.cause });
    this.key = fields.key;
    this.element = fields.element;
  }
}

/** A provider threw, timed out or returned a value that failed the output check. */
export class ProviderError extends NodeError {
  /** The class name. */
  override name = "ProviderError";
  /** `name@version`. */
  readonly provider: string;
  /** How often it was called for this task. */
  readonly attempts: number;

  /** `cause` is what the last call threw. */
  constructor(
    message: string,
    fields: { key: string; element: Element; cause: unknown; provider: string; attempts: number },
  ) {
    super(message, fields);
    this.provider = fields.provider;
    this.attempts = fields.attempts;
  }
}
