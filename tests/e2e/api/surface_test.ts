import { assert, assertEquals } from "@std/assert";
import { currentLines, releasedLines } from "./surface.ts";

const current = new Set(await currentLines());
const released = new Set(releasedLines());

/** A field that names one of some codes may gain codes, which are added at the end of its type. */
function hasGrown(line: string): boolean {
  return /: "[\w-]+"( \| "[\w-]+")+$/.test(line) &&
    [...current].some((now) => now.startsWith(`${line} | "`));
}

Deno.test("every released export, route and flag is still there", () => {
  assert(released.has("route  POST /v1/pipelines/{name}/runs"));
  assertEquals([...released.difference(current)].filter((line) => !hasGrown(line)), []);
});

Deno.test("nothing is exported that the snapshot lacks; `deno task snapshot` adds it", () => {
  assertEquals([...current.difference(released)], []);
});
