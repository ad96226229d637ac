import { EdgelineError, type Issue } from "../errors.ts";

/** Why a well-formed request cannot be met. */
export type Refusal = "not-found" | "conflict" | "precondition" | "overloaded" | "misconfigured";

/** Tells apart refusals of one kind, where a caller would act differently on each. */
export type RefusalCode =
  | "archived"
  | "ended"
  | "in-progress"
  | "key-reused"
  | "shutting-down"
  | "unavailable";

/** A request that the state of the service stands against. */
export class ServiceError extends EdgelineError {
  /** The class name. */
  override name = "ServiceError";
  /** What kind of refusal it is. */
  readonly refusal: Refusal;
  /** Which case it is, unless it is the plain one of its kind. */
  readonly code?: RefusalCode;
  /** The id of the run concerned, if there is one. */
  readonly run?: string;
  /** The places at fault, if there are any. */
  readonly issues?: readonly Issue[];

  /** `message` says what stands in the way, and what would mend it. */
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

/** The issues of a part of a request, with their pointers from its top. */
export function within(pointer: string, issues: readonly Issue[]): Issue[] {
  return issues.map((issue) => ({ pointer: pointer + issue.pointer, detail: issue.detail }));
}

const MOST_ISSUES = 100;
const LONGEST_DETAIL = 2_000;

/** Cuts a message to a length that can be stored and shown. Redact it first. */
export function clip(text: string): string {
  return text.length <= LONGEST_DETAIL ? text : `${text.slice(0, LONGEST_DETAIL)}…`;
}

/** Cuts a list of issues to a size that can be stored and shown, after `hide` has had each text. */
export function clipIssues(issues: readonly Issue[], hide: (text: string) => string): Issue[] {
  const shown = issues.slice(0, MOST_ISSUES)
    .map(({ pointer, detail }) => ({ pointer: clip(hide(pointer)), detail: clip(hide(detail)) }));
  const more = issues.length - shown.length;
  return more === 0
    ? shown
    : [...shown, { pointer: "", detail: `There are ${more} more mistakes` }];
}
