import { assertThrows } from "@std/assert";
import { EdgelineError, MemoryCache } from "../../lib/pipeline/mod.ts";
import { cacheContract } from "./contract.ts";
import { memoryTest } from "./support.ts";

cacheContract("MemoryCache", memoryTest);

Deno.test("MemoryCache refuses a budget that is no positive number", () => {
  for (const maxBytes of [0, -1, NaN, "64", null]) {
    assertThrows(() => new MemoryCache({ maxBytes } as never), EdgelineError, "maxBytes must be");
  }
});
