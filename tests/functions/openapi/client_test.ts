import { assert, assertEquals } from "@std/assert";
import { hc } from "hono/client";
import * as z from "zod";
import type { AppType } from "@edgeline/edgeline/app";
import { ok, type Route, route } from "../../../functions/routes/route.ts";
import { ladder } from "../../contract/documents.ts";
import { TOKEN } from "../../support/api.ts";
import { testApp } from "../../support/app.ts";
import { systemTest } from "../../support/system.ts";

/** Never called: it has only to compile, and each marked line not to. */
async function _misuse({ v1 }: ReturnType<typeof hc<AppType>>): Promise<void> {
  const param = { name: "p" };
  // @ts-expect-error There is no such route.
  v1.pipeline.$get();
  // @ts-expect-error Nor such a method.
  v1.runs.$delete();
  // @ts-expect-error The path's variable is missing.
  v1.runs[":id"].$get();
  // @ts-expect-error A document has nodes.
  v1.pipelines[":name"].$put({ param, json: { format: 1 } });
  // @ts-expect-error There is no such way to use the cache.
  v1.pipelines[":name"].runs.$post({ param, json: { cache: "never" } });
  // @ts-expect-error No run has that status.
  v1.runs.$get({ query: { status: "done" } });
  const response = await v1.pipelines[":name"].runs.$post({ param });
  // @ts-expect-error It may be a problem.
  (await response.json()).outputs;
  // @ts-expect-error A count is a number.
  if (response.ok) (await response.json()).executed satisfies string;
}

systemTest("Hono's typed client calls a real app, with typed answers", async () => {
  await using edgeline = await testApp({ basePath: "/edge" });
  const { v1 } = hc<AppType>("http://localhost/edge", {
    fetch: edgeline.app.request,
    headers: { authorization: `Bearer ${TOKEN}` },
  });
  const pipeline = v1.pipelines[":name"];
  const param = { name: "p" };
  const stored = await pipeline.$put({ param, json: ladder(2), header: { "If-None-Match": "*" } });
  assert(stored.status === 201);
  assertEquals((await stored.json()).version, 1);

  const ran = await pipeline.runs.$post({ param, json: { params: { In: 1 } } });
  assert(ran.ok);
  const { id, outputs, nodes } = await ran.json();
  assertEquals([outputs.N2, nodes[0].reason], [3, "first run"]);
  const byForm = await pipeline.runs.$post({
    param,
    form: { In: new File(["5"], "in.txt") },
    query: { targets: ["N1", "N2"], version: 1 },
  });
  assert(byForm.ok);
  assertEquals((await byForm.json()).outputs, { N1: 6, N2: 7 });

  const refused = await pipeline.runs.$post({ param });
  assert(!refused.ok);
  assertEquals((await refused.json()).errors?.[0].pointer, "/params/In");

  const listed = await v1.runs.$get({ query: { status: "succeeded", limit: 5 } });
  assert(listed.ok);
  assertEquals((await listed.json()).items.at(-1)?.id, id);
  const drawn = await pipeline.graph.$get({ param, query: { format: "dot" } });
  assert(drawn.ok && (await drawn.text()).startsWith("digraph"));
  assertEquals((await pipeline.$delete({ param })).status, 204);
});

/** Never created: each marked line disagrees with its route's type, and must not compile. */
class _WrongRoutes {
  "GET /wrong": Route<{ 200: { size: number } }, { query?: { limit?: number } }> = route({
    id: "wrong",
    summary: "Wrong",
    // @ts-expect-error The limit is a number.
    query: z.object({ limit: z.string() }),
    // @ts-expect-error So is the size.
    replies: () => ok("Wrong", z.object({ size: z.string() })),
    // @ts-expect-error The limit may be absent.
    handle: ({ query }) => ({ size: query.limit }),
  });
}
