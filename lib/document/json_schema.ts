import * as z from "zod";
import { messageOf, ValidationError } from "../errors.ts";
import type { Schema } from "../graph/key.ts";

/** Turns a parameter's JSON Schema into a validator, or throws a {@linkcode ValidationError}. */
export function compileJsonSchema(schema: unknown): Schema {
  try {
    return z.fromJSONSchema(schema as boolean).nonoptional();
  } catch (error) {
    throw new ValidationError("Invalid JSON Schema", [{ pointer: "", detail: messageOf(error) }]);
  }
}
