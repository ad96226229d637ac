import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import { toJson } from "../../lib/cache/json_value.ts";
import { readOnlyView } from "../../lib/cache/read_only_view.ts";

Deno.test("a view reads like its value, and every write to it throws and is reported", () => {
  const make = () => ({
    list: [1],
    map: new Map([["a", { n: 1 }]]),
    set: new Set([1]),
    at: new Date(0),
  });
  let writes = 0;
  const view = readOnlyView(make(), () => writes++) as ReturnType<typeof make>;
  const changes = [
    () => view.list.push(2),
    () => view.list.length = 0,
    () => delete (view as { at?: Date }).at,
    () => Object.defineProperty(view, "more", { value: 1 }),
    () => view.map.clear(),
    () => view.map.get("a")!.n++,
    () => view.set.add(2),
    () => view.at.setUTCFullYear(2000),
  ];
  for (const change of changes) assertThrows(change, TypeError);
  assertEquals(writes, changes.length);
  assertEquals(toJson(view), toJson(make()));
});

Deno.test("a value that holds bytes gets no view, and is left as it was", () => {
  const value = { list: [1], map: new Map(), bytes: new Uint8Array(1) };
  assertEquals(readOnlyView(value, () => {}), undefined);
  assertFalse([value, value.list, value.map].some(Object.isFrozen));
});
