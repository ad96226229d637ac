import type * as z from "zod";
import { type Issue, pointerTo, ValidationError } from "../errors.ts";
import { didYouMean } from "../suggest.ts";

const SUGGESTIONS = 20;
/** Further unknown fields are only counted, so that a body full of them is refused quickly. */
const UNKNOWN_TO_NAME = 1_000;

/**
 * Parses a document or a request body. An unknown field gets a pointer of its
 * own and the nearest known name.
 *
 * @throws {ValidationError}
 */
export function parseShape<T>(schema: z.ZodType<T>, value: unknown, summary: string): T {
  const knownBeside = new Map<unknown, string[]>();
  const result = schema.safeParse(value, {
    error(issue): string | undefined {
      if (issue.code === "unrecognized_keys") {
        knownBeside.set(issue.keys, Object.keys((issue.inst as z.ZodObject).shape));
        // Zod's own message would list every name.
        return "Unknown fields";
      }
      const isAbsent = issue.code === "invalid_type" && issue.input === undefined;
      return isAbsent ? `It is missing: expected ${issue.expected}` : undefined;
    },
  });
  if (result.success) return result.data;
  let suggestions = SUGGESTIONS;
  let unknown = 0;
  const issues = result.error.issues.flatMap((issue): Issue[] => {
    if (issue.code !== "unrecognized_keys") {
      return [{ pointer: pointerTo(...issue.path), detail: issue.message }];
    }
    const known = knownBeside.get(issue.keys) ?? [];
    const named = issue.keys.slice(0, Math.max(UNKNOWN_TO_NAME - unknown, 0));
    unknown += issue.keys.length;
    return named.map((name) => ({
      pointer: pointerTo(...issue.path, name),
      detail: `Unknown field "${name}"` +
        ((suggestions-- > 0 && didYouMean(name, known)) || `; the fields are ${known.join(", ")}`),
    }));
  });
  if (unknown > UNKNOWN_TO_NAME) {
    issues.unshift({ pointer: "", detail: `${unknown} fields are unknown` });
  }
  throw new ValidationError(summary, issues);
}
