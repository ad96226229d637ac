import { EdgelineError, type Issue } from "../errors.ts";

/** Why a well-formed request cannot be met. */
export type Refusal = "not-found" | "conflict" | "precondition" | "overloaded" | "misconfigured";

/** Distinguishes refusals of one kind, where a caller would act differently on each. */
export type RefusalCode =
  | "archived"
  | "ended"
  | "in-progress"
  | "key-reused"
  | "shutting-down"
  | "unavailable";

/** A valid request that the service cannot meet in its current state. */
export class ServiceError extends EdgelineError {
  /** Always `"ServiceError"`. */
  override name = "ServiceError";
  /** What kind of refusal it is. */
  readonly refusal: Refusal;
  /** The special case of that kind, if there is one. */
  readonly code?: RefusalCode;
  /** The id of the run concerned, if there is one. */
  readonly run?: string;
  /** The places at fault, if there are any. */
  readonly issues?: readonly Issue[];

  /** `message` says why the request is refused, and what would fix that. */
  constructor(
    refusal: Refusal,
    message: string,
    fields: { code?: RefusalCode; run?: string; issues?: readonly Issue[] } = {},
  ) {
    super(message);
    this.refusal = refusal;
    this.code = fields.code;
    this.run = fields.run;
    this.issues = fields.issues;
  }
}

/** The issues of a part of a request, with pointers from the root of the request. */
export function within(pointer: string, issues: readonly Issue[]): Issue[] {
  return issues.map((issue) => ({ pointer: pointer + issue.pointer, detail: issue.detail }));
}

const MAX_ISSUES = 100;
const LONGEST_DETAIL = 2_000;

/** Truncates a message to a length that can be stored and shown. Redact it first. */
export function clip(text: string): string {
  return text.length <= LONGEST_DETAIL ? text : `${text.slice(0, LONGEST_DETAIL)}…`;
}

/** Truncates a list of issues for storing and showing. `hide` redacts each text first. */
export function clipIssues(issues: readonly Issue[], hide: (text: string) => string): Issue[] {
  const shown = issues.slice(0, MAX_ISSUES)
    .map(({ pointer, detail }) => ({ pointer: clip(hide(pointer)), detail: clip(hide(detail)) }));
  const more = issues.length - shown.length;
  return more === 0
    ? shown
    : [...shown, { pointer: "", detail: `There are ${more} more mistakes` }];
}
