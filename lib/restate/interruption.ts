import { LimitError, type Limits } from "../limits.ts";
import { NodeError, ProviderError } from "../engine/mod.ts";
import { ServiceError } from "../context/errors.ts";
import { RestateError } from "./ingress.ts";
import type { Interruption } from "./protocol.ts";

/** The error of a run that halted: for a failure, one like that which the worker caught. */
export function errorOf(interruption: Interruption, limits: Limits): Error {
  if (interruption.kind === "released") {
    return new RestateError(
      "Restate's workers cannot find the run in their database; give them the API's DATABASE_URL",
    );
  }
  if (interruption.kind === "given-up") {
    return new RestateError(
      `Restate gave the run up (${interruption.message}); check that its workers are running, that it ` +
        "can reach them, and that they accept its identity key",
    );
  }
  const { code, message, node: key, element = {}, provider, errors } = interruption.error;
  const limit = interruption.error.limit as keyof Limits | undefined;
  const cause = limit && Object.assign(new LimitError("", { limit, max: limits[limit] }), {
    message,
  });
  if (key !== undefined) {
    return provider === undefined
      ? new NodeError(message, { key, element, cause })
      : new ProviderError(message, {
        key,
        element,
        cause,
        provider,
        attempts: interruption.attempts!,
      });
  }
  if (code === "invalid") return new ServiceError("conflict", message, { issues: errors });
  if (code === "internal") return new Error("A Restate worker failed; its log has the cause");
  return cause ?? new RestateError(message);
}
