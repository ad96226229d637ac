/**
 * Validates parameters and configs. A pipeline is given its validator; the graph itself checks no
 * types at run time.
 *
 * @module
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type Issue, pointerTo, ValidationError } from "../errors.ts";
import { GraphError } from "./errors.ts";
import type { AnyKey, Schema } from "./key.ts";

/** The value to use, or what is wrong with it: the result of a Standard Schema. */
export type Verdict =
  | { readonly value: unknown; readonly issues?: undefined }
  | {
    readonly issues: readonly {
      readonly message: string;
      readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
    }[];
  };

/** Checks the value that a key was given, and may convert it. */
export type Validator = (key: AnyKey, value: unknown) => Verdict | Promise<Verdict>;

/** The default {@linkcode Validator}: the key's own schema, if it has one. */
export function validateWithSchema(key: AnyKey, value: unknown): Verdict | Promise<Verdict> {
  return key.schema === undefined ? { value } : key.schema["~standard"].validate(value);
}

/** Converts a schema's issues to ours, with pointers that start with `base`. */
export function issuesOf(complaints: readonly StandardSchemaV1.Issue[], base = ""): Issue[] {
  return complaints.map(({ path = [], message }) => ({
    pointer: base + pointerTo(...path.map((part) => typeof part === "object" ? part.key : part)),
    detail: message,
  }));
}

/** Returns a synchronous verdict. An asynchronous one is discarded. */
export function verdictNow(verdict: Verdict | Promise<Verdict>): Verdict | undefined {
  return verdict instanceof Promise ? void verdict.catch(() => {}) : verdict;
}

function checkNow(schema: Schema, value: unknown, summary: string): Verdict {
  const verdict = verdictNow(schema["~standard"].validate(value));
  if (verdict !== undefined) return verdict;
  throw new GraphError(`${summary}: a config schema must be synchronous and may not throw`);
}

/** Parses a config. An absent one counts as `{}`, so that the defaults of its fields apply. */
export function validateNow(schema: Schema, value: unknown, summary: string): unknown {
  const verdict = checkNow(schema, value, summary);
  if (!verdict.issues) return verdict.value;
  const empty = value === undefined ? checkNow(schema, {}, summary) : verdict;
  if (!empty.issues) return empty.value;
  // If the schema does not take an object, the error about the absent value is the useful one.
  const { issues } = empty.issues.some(({ path }) => path?.length) ? empty : verdict;
  throw new ValidationError(summary, issuesOf(issues));
}
