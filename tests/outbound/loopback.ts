/** A request as the server saw it. */
export interface Seen {
  method: string;
  /** The path and the query. */
  path: string;
  headers: Record<string, string>;
  body: string;
}

export interface Loopback extends AsyncDisposable {
  /** `127.0.0.1:port`, as the list of allowed hosts spells it. */
  host: string;
  /** The origin. */
  url: string;
  seen: Seen[];
}

/** Serves on a free loopback port until the end of the `await using` scope. */
export function loopback(
  answer: (request: Seen, closing: Promise<void>) => Response | Promise<Response> = () =>
    new Response("ok"),
): Loopback {
  const seen: Seen[] = [];
  const closing = Promise.withResolvers<void>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname, search } = new URL(request.url);
    const { method } = request;
    const headers = Object.fromEntries(request.headers);
    const entry = { method, path: pathname + search, headers, body: await request.text() };
    seen.push(entry);
    return answer(entry, closing.promise);
  });
  const host = `127.0.0.1:${server.addr.port}`;
  return {
    host,
    url: `http://${host}`,
    seen,
    [Symbol.asyncDispose]() {
      closing.resolve();
      return server.shutdown();
    },
  };
}

export function redirect(location: string, status = 302): Response {
  return new Response("moved", { status, headers: { location } });
}

/** Answers only when the server closes. */
export function silence(_: Seen, closing: Promise<void>): Promise<Response> {
  return closing.then(() => new Response());
}
