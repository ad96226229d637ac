/**
 * Turns errors into RFC 9457 problems. Only the message of an `EdgelineError` is sent to callers.
 * Any other error is logged, and the response has only the request's id.
 *
 * @module
 */
import { HTTPException } from "hono/http-exception";
import { EdgelineError, InputError, type Issue, ValidationError } from "../lib/errors.ts";
import { GraphError } from "../lib/graph/errors.ts";
import { LimitError } from "../lib/limits.ts";
import { NodeError } from "../lib/engine/mod.ts";
import { clip, clipIssues, type Refusal, ServiceError } from "../lib/context/errors.ts";
import type { RunRecord } from "../lib/runs/run_record.ts";
import { DatabaseError, isPassing } from "../lib/store/database.ts";
import { SignatureError } from "../lib/webhooks/receive.ts";
import type { AppContext } from "./env.ts";
import { PROBLEM_CODES, PROBLEM_STATUSES, type ProblemCode } from "./problem_codes.ts";

/** The names of the statuses that a problem can have. */
export const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  409: "Conflict",
  412: "Precondition Failed",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  422: "Unprocessable Content",
  424: "Failed Dependency",
  429: "Too Many Requests",
  500: "Internal Server Error",
  503: "Service Unavailable",
} as const;

/**
 * The statuses that a problem can have.
 *
 * @internal
 */
export type ProblemStatus = keyof typeof TITLES;

/** An error response. */
export interface Problem {
  /** Always `about:blank`: `code` says what kind it is. */
  type: string;
  /** The status's name. */
  title: string;
  /** The HTTP status. */
  status: ProblemStatus;
  /** What kind of problem it is, for programs. */
  code: ProblemCode;
  /** What went wrong, and what would fix it. */
  detail: string;
  /** The fields at fault. */
  errors?: Issue[];
  /** The id of the run concerned. */
  run?: string;
  /** The key at which the run failed. */
  node?: string;
  /** `name@version` of the provider that threw. */
  provider?: string;
  /** Which element failed, for a node on an axis. */
  element?: Readonly<Record<string, number>>;
  /** The limit that was passed. */
  limit?: string;
  /** The line at which the body could not be read. */
  line?: number;
  /** The column at which the body could not be read. */
  column?: number;
}

type Details = Omit<Problem, "type" | "title" | "status">;

/** An error of the HTTP layer itself, such as 401 or 415. */
export class HttpError extends EdgelineError {
  override name = "HttpError";
  readonly status: ProblemStatus;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: ProblemStatus, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

const REFUSALS: Record<Refusal, ProblemCode> = {
  "not-found": "not-found",
  conflict: "not-deployed",
  precondition: "precondition",
  overloaded: "overloaded",
  misconfigured: "misconfigured",
};

function detailsOf(error: EdgelineError): Details {
  const detail = error.message;
  if (error instanceof HttpError) {
    const code = PROBLEM_CODES.find((code) => PROBLEM_STATUSES[code] === error.status)!;
    return { code, detail, ...(code === "locked-out" && { limit: "failedSignIns" }) };
  }
  if (error instanceof ValidationError) {
    return { code: "invalid", detail, errors: [...error.issues] };
  }
  if (error instanceof InputError) {
    return { code: "unreadable", detail, line: error.line, column: error.column };
  }
  if (error instanceof SignatureError) return { code: "bad-signature", detail };
  if (error instanceof GraphError || error instanceof NodeError) {
    return { code: "invalid", detail, node: error.key };
  }
  if (error instanceof LimitError) {
    return {
      code: error.limit === "bodyBytes" ? "too-large" : "limit",
      detail,
      limit: error.limit,
    };
  }
  if (error instanceof ServiceError) {
    return {
      code: error.code ?? REFUSALS[error.refusal],
      detail,
      run: error.run,
      errors: error.issues && [...error.issues],
    };
  }
  return { code: isPassing(error) ? "unavailable" : "internal", detail };
}

/** Adds the status and title that follow from a problem's code. */
export function completeProblem({ code, ...details }: Details): Problem {
  const status = PROBLEM_STATUSES[code];
  return { type: "about:blank", title: TITLES[status], status, code, ...details };
}

/** Converts an error to a problem, and logs any cause that the caller is not told. */
export function problemOf(error: unknown, c: AppContext): Problem {
  const { service, requestId } = c.var;
  const { detail, errors, ...rest }: Details = error instanceof EdgelineError ? detailsOf(error) : {
    code: "internal",
    detail: `Edgeline failed; its log has the cause, under the request ${requestId}`,
  };
  if (rest.code === "internal" || error instanceof DatabaseError) {
    service.logError(error, { request: requestId });
  }
  const redact = (text: string): string => service.redact(text);
  return completeProblem({
    ...rest,
    detail: clip(redact(detail)),
    errors: errors && clipIssues(errors, redact),
  });
}

/** The problem of a run that did not succeed while its caller waited. */
export function problemOfRun({ id: run, status, error }: RunRecord): Problem {
  if (error === undefined) {
    return completeProblem({ code: "cancelled", detail: `The run was ${status}`, run });
  }
  const { message, ...place } = error;
  return completeProblem({ detail: message, run, ...place });
}

export function answerProblem(
  c: AppContext,
  problem: Problem,
  headers: Readonly<Record<string, string>> = {},
): Response {
  if (problem.run !== undefined) c.set("run", problem.run);
  return c.body(JSON.stringify(problem), problem.status, {
    "Content-Type": "application/problem+json",
    ...(problem.status === 503 && { "Retry-After": "2" }),
    ...headers,
  });
}

/** The app's error handler. */
export function answerError(error: unknown, c: AppContext): Response {
  if (error instanceof HTTPException) return error.getResponse();
  if (error instanceof SignatureError && error.challenge) {
    c.header("WWW-Authenticate", error.challenge);
  }
  return answerProblem(c, problemOf(error, c), error instanceof HttpError ? error.headers : {});
}
