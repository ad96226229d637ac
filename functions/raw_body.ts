/**
 * Gets a request's bytes, even if a middleware of the host app has already read them.
 *
 * @module
 */
import { readBytes } from "../lib/input/body.ts";
import type { AppContext } from "./env.ts";
import { HttpError } from "./problem.ts";

/** A body as it was sent. */
export interface RawBody {
  readonly bytes: Uint8Array;
  readonly type: string | undefined;
}

const BYTE_ORDER_MARK = "\ufeff";

function bodyLostError(): HttpError {
  return new HttpError(
    500,
    "A middleware before Edgeline has read the request body in a way that loses its bytes; " +
      "have it call c.req.arrayBuffer() first, or read c.req.raw.clone()",
  );
}

/** Undoes decoding. The length reveals a dropped byte-order mark; U+FFFD means data loss. */
function encodeAgain(text: string, length: number): Uint8Array<ArrayBuffer> {
  const encoder = new TextEncoder();
  const bytes = encoder.encode(text);
  if (bytes.length === length) return bytes;
  if (text.includes("\ufffd")) throw bodyLostError();
  return bytes.length + 3 === length ? encoder.encode(BYTE_ORDER_MARK + text) : bytes;
}

/** Hono caches what each of its body readers returned. The first is closest to the bytes. */
async function fromEarlierReader({ req }: AppContext): Promise<Request> {
  const [reader] = Object.keys(req.bodyCache);
  if (reader === undefined) throw bodyLostError();
  const body = reader === "formData"
    ? await req.formData()
    : reader === "text"
    ? encodeAgain(await req.text(), Number(req.header("content-length")))
    : await req.arrayBuffer();
  return new Request(req.url, { method: "POST", body });
}

/**
 * The body, within the limit on its size.
 *
 * @throws {LimitError} As soon as it is known to be too large.
 */
export async function readRawBody(c: AppContext): Promise<RawBody> {
  const sent = c.req.raw;
  const source = sent.bodyUsed ? await fromEarlierReader(c) : sent;
  // A form that was serialized again has a new boundary.
  const type = source.headers.get("content-type") ?? c.req.header("content-type");
  return { bytes: await readBytes(source, c.var.service.limits.bodyBytes), type };
}
