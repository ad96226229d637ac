/**
 * The promises of the types. `deno test` checks what a test imports, so a
 * fixture that breaks its promise stops the run before it starts.
 *
 * @module
 */
import { assertEquals } from "@std/assert";
import { systemTest } from "../support/system.ts";
import type {} from "../fixtures/types/accepted.ts";
import type {} from "../fixtures/types/refused.ts";
import type {} from "../fixtures/types/refused_queries.ts";

// This holds the promises under --no-check too.
systemTest("correct programs compile, and every misuse fails to", async () => {
  const { code, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["check", "--quiet", import.meta.url],
    cwd: new URL("../..", import.meta.url),
  }).output();
  assertEquals(code, 0, new TextDecoder().decode(stderr));
});
