/** A small client for tests of the HTTP API, over a socket or in process. */
import { assert, assertEquals } from "@std/assert";

/** The token of every server that the tests start. */
export const TOKEN = "token-of-the-tests";

// deno-lint-ignore no-explicit-any -- a test reads whatever came back
export type Json = any;

export interface Answer {
  status: number;
  headers: Headers;
  text: string;
  /** The text parsed, if it is JSON. */
  body: Json;
}

export type Send = (path: string, init: RequestInit) => Response | Promise<Response>;

function isRawBody(body: unknown): body is BodyInit {
  return typeof body === "string" || body instanceof Uint8Array || body instanceof FormData ||
    body instanceof URLSearchParams || body instanceof ReadableStream;
}

/** Asks until `look` gives something truthy. The deadline only keeps a failure from hanging. */
export async function eventually<T>(
  look: () => T | Promise<T>,
  what: string,
): Promise<NonNullable<T>> {
  for (const end = Date.now() + 60_000;;) {
    const found = await look();
    if (found) return found;
    assert(Date.now() < end, `Gave up waiting for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

export class Api {
  /** Sends a request as it is, with no token. */
  readonly send: Send;

  constructor(target: string | Send) {
    this.send = typeof target === "string" ? (path, init) => fetch(target + path, init) : target;
  }

  /** Sends a request with the token. A body that `fetch` would not take is sent as JSON. */
  async call(
    method: string,
    path: string,
    body?: unknown,
    headers: Record<string, string> = {},
  ): Promise<Answer> {
    const isJson = body !== undefined && !isRawBody(body);
    const response = await this.send(path, {
      method,
      body: isJson ? JSON.stringify(body) : body as BodyInit,
      headers: {
        authorization: `Bearer ${TOKEN}`,
        ...(isJson && { "content-type": "application/json" }),
        ...headers,
      },
    });
    const text = await response.text();
    const parsed = /json/.test(response.headers.get("content-type") ?? "") && text
      ? JSON.parse(text)
      : undefined;
    return { status: response.status, headers: response.headers, text, body: parsed };
  }

  get(path: string): Promise<Answer> {
    return this.call("GET", path);
  }

  /** Stores a document, and returns its version. */
  async store(name: string, document: unknown): Promise<number> {
    const { status, text, body } = await this.call("PUT", `/v1/pipelines/${name}`, document);
    assert(status === 200 || status === 201, text);
    return body.version;
  }

  /** Runs a pipeline, and returns the run, which must have succeeded. */
  async run(name: string, request: unknown = {}): Promise<Json> {
    const { status, text, body } = await this.call("POST", `/v1/pipelines/${name}/runs`, request);
    assertEquals(status, 200, text);
    return body;
  }

  /** Waits for a run to end, and returns it. */
  ended(id: string): Promise<Json> {
    return eventually(async () => {
      const { status, text, body } = await this.get(`/v1/runs/${id}`);
      assertEquals(status, 200, text);
      return !["queued", "running"].includes(body.status) && body;
    }, `the end of the run ${id}`);
  }
}
