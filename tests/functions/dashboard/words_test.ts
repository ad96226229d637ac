import { assertEquals } from "@std/assert";
import { ago, count, duration, size } from "../../../functions/dashboard/words.ts";

Deno.test("counts, sizes and times are spelt briefly", () => {
  assertEquals([count(1, "row"), count(1_234_567, "row")], ["1 row", "1,234,567 rows"]);
  assertEquals([0, 1536, 2 ** 28].map(size), ["0 B", "1.5 KiB", "256 MiB"]);
  assertEquals([0, 1.26, 999.7, 180_000].map(duration), ["<0.1 ms", "1.3 ms", "1 s", "3 min"]);
  const ages = [-5_000, 7_300_000].map((ms) => new Date(Date.now() - ms).toISOString());
  assertEquals([...ages, "2020-02-03T04:05:06Z"].map(ago), [
    "just now",
    "2 hours ago",
    "2020-02-03",
  ]);
});
