import { assert, assertEquals } from "@std/assert";
import { currentLines, releasedLines } from "./surface.ts";

const current = new Set(await currentLines());
const released = new Set(releasedLines());

Deno.test("every released export, route and flag is still there", () => {
  assert(released.has("route  POST /v1/pipelines/{name}/runs"));
  assertEquals([...released.difference(current)], []);
});

Deno.test("nothing is exported that the snapshot lacks; `deno task snapshot` adds it", () => {
  assertEquals([...current.difference(released)], []);
});
