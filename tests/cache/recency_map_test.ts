import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { RecencyMap } from "../../lib/cache/recency_map.ts";

Deno.test("RecencyMap keeps its values in the order in which they were last set", async () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(..."abcd"), fc.boolean()), { maxLength: 30 });
  const check = (all: [string, boolean][]): void => {
    const [map, model] = [new RecencyMap<string>(), new Map<string, string>()];
    for (const [i, [key, sets]] of all.entries()) {
      model.delete(key);
      if (sets) [map, model].forEach((one) => one.set(key, `${key}${i}`));
      else map.delete(key);
      assertEquals([map.get(key), ...map.values()], [model.get(key), ...model.values()]);
    }
    for (const value of map.values()) map.delete(value[0]);
    assertEquals([...map.values()], []);
  };
  await fc.assert(fc.property(steps, check), { seed: 1 });
});
