/**
 * Evaluates a trigger's expression, and notices when that wants fields of a body that has none.
 *
 * JSONata gives "no match" for a field of a text, so the delivery would be ignored, or would run on
 * defaults. To find that out, the expression is evaluated again on a stand-in for the body. If it
 * asks the stand-in for a field and gives the same result, it had no use for the body as sent. An
 * expression that handles both shapes, such as `body.text ?? body`, gives another result.
 *
 * @module
 */
import type { Trigger } from "../../schema/trigger.ts";
import { ValidationError } from "../errors.ts";
import { compileExpression } from "../expression/expression.ts";
import { quote } from "../input/place.ts";
import type { Limits } from "../limits.ts";
import { isEncodedBytes } from "../webhooks/bytes.ts";
import type { Reading } from "../webhooks/event.ts";
import { isJsonLines, SET_NDJSON } from "../webhooks/read_body.ts";

/** The body does not have the shape that the trigger's expressions expect. */
export class BodyShapeError extends ValidationError {
  constructor(detail: string) {
    super("Invalid delivery", [{ pointer: "/body", detail }]);
  }
}

/** An empty object that records the first field that is read. Expressions read a Map as one. */
class StandIn extends Map<unknown, undefined> {
  field: string | undefined;

  override get(name: unknown): undefined {
    this.field ??= String(name);
  }
}

/** What a body is, if it has no fields. No body at all is a request to run on the defaults. */
function fieldlessKind({ event: { body }, untyped, hasBytes }: Reading): string | undefined {
  if (hasBytes && isEncodedBytes(body)) return "bytes";
  if (typeof body === "object") return undefined;
  return untyped ? "text" : `a JSON ${typeof body}`;
}

function adviceFor(kind: string, { bodyFormat }: Trigger): string {
  if (kind.includes("JSON")) return "Have the sender send an object, encoded once";
  if (bodyFormat === undefined || bodyFormat === kind) {
    return 'If it is JSON or a form under another label, set the trigger\'s bodyFormat to "json", ' +
      '"ndjson" or "form"; otherwise pass body whole, and read it in the pipeline';
  }
  return "It was stored before the trigger had this bodyFormat; have the sender send it again";
}

/**
 * Gives the result of one of a trigger's expressions.
 *
 * @throws {BodyShapeError} If the expression wants a field, and the body is text or bytes.
 */
export async function evaluateOnEvent(
  source: string,
  input: Reading & { readonly trigger: Trigger },
  limits: Limits,
): Promise<unknown> {
  const { event, trigger } = input;
  const expression = compileExpression(source);
  const result = await expression.evaluate(event, { limits });
  const kind = fieldlessKind(input);
  if (kind === undefined) return result;
  const body = new StandIn();
  const isSame = await expression.evaluate({ ...event, body }, { limits }).then(
    (other) => expression.volatile || JSON.stringify(other) === JSON.stringify(result),
    () => false,
  );
  if (body.field === undefined || !isSame) return result;
  const isLines = kind === "text" && isJsonLines(event.body as string, limits);
  throw new BodyShapeError(
    `The body is ${kind}, so it has no field ${quote(body.field)} for the expression ${source}. ` +
      (isLines && trigger.bodyFormat !== "ndjson" ? SET_NDJSON : adviceFor(kind, trigger)),
  );
}
