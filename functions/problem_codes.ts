/**
 * The kinds of problem. A code is part of the API: it keeps its meaning and its status.
 *
 * @module
 */

/**
 * The status of each code. An `HttpError` gets the first code that has its status.
 *
 * @internal
 */
export const PROBLEM_STATUSES = {
  unreadable: 400,
  unauthorized: 401,
  "bad-signature": 401,
  forbidden: 403,
  "not-found": 404,
  archived: 404,
  "wrong-method": 405,
  "not-deployed": 409,
  "in-progress": 409,
  cancelled: 409,
  ended: 409,
  precondition: 412,
  "too-large": 413,
  "wrong-type": 415,
  invalid: 422,
  limit: 422,
  "key-reused": 422,
  node: 424,
  abandoned: 424,
  "locked-out": 429,
  internal: 500,
  misconfigured: 503,
  overloaded: 503,
  "shutting-down": 503,
  unavailable: 503,
} as const;

/** What kind of problem it is. For a failed run, this is the code of the run's error. */
export type ProblemCode = keyof typeof PROBLEM_STATUSES;

/** Every code, in order of status. */
export const PROBLEM_CODES = Object.keys(PROBLEM_STATUSES) as ProblemCode[];
