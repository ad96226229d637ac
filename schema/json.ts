import * as z from "zod";

/** Any JSON object, passed on as it is. `z.record` would drop a field named `__proto__`. */
export function jsonObject(): z.ZodType<Record<string, unknown>, Record<string, unknown>> {
  const isObject = (value: unknown): boolean =>
    typeof value === "object" && value !== null && !Array.isArray(value);
  return z.any().refine(isObject, "Invalid input: expected object").meta({ type: "object" });
}
