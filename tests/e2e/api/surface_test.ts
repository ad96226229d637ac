import { assert, assertEquals } from "@std/assert";
import { currentLines, releasedLines } from "./surface.ts";

const current = new Set(await currentLines());
const released = new Set(releasedLines());

/** A union of codes, or of kinds of node, may gain members at its end. */
function hasGrown(line: string): boolean {
  const union = /^.*(: "[\w-]+"( \| "[\w-]+")+$| \| \{ kind: "\w+"; \}(?=\)$))/.exec(line)?.[0];
  return union !== undefined && [...current].some((now) => now.startsWith(`${union} | `));
}

Deno.test("every released export, route and flag is still there", () => {
  assert(released.has("route  POST /v1/pipelines/{name}/runs"));
  assertEquals([...released.difference(current)].filter((line) => !hasGrown(line)), []);
});

Deno.test("nothing is exported that the snapshot lacks; `deno task snapshot` adds it", () => {
  assertEquals([...current.difference(released)], []);
});
