import { LOOPBACK } from "./child.ts";

/**
 * Puts several workers behind one URL, since Restate sends every call to the latest deployment. A
 * call goes to the worker with the fewest running calls of that kind. A worker is skipped only if
 * it does not answer at all; Restate does the retrying.
 */
export function startBalancer(workers: readonly string[]): Deno.HttpServer<Deno.NetAddr> {
  const underWay = new Set<{ worker: string; path: string }>();
  let turn = 0;

  function inOrder(path: string): string[] {
    const load = (worker: string): number =>
      [...underWay].filter((call) => call.worker === worker && call.path === path).length;
    const first = turn++ % workers.length;
    return [...workers.slice(first), ...workers.slice(0, first)].sort((a, b) => load(a) - load(b));
  }

  return Deno.serve({ hostname: LOOPBACK, port: 0, onListen() {} }, async (request) => {
    const { method, headers, signal } = request;
    const path = new URL(request.url).pathname;
    const body = method === "POST" ? await request.arrayBuffer() : undefined;
    for (const worker of inOrder(path)) {
      const call = { worker, path };
      underWay.add(call);
      let response: Response | undefined;
      try {
        response = await fetch(worker + path, { method, headers, body, signal });
        return new Response(await response.arrayBuffer(), response);
      } catch {
        if (response !== undefined || signal.aborted) break;
      } finally {
        underWay.delete(call);
      }
    }
    return new Response("No worker answered", { status: 502 });
  });
}
