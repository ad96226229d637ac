import { assert, assertEquals } from "@std/assert";
import { pin, split, sweepTexts, unpin } from "../../lib/store/chunks.ts";
import { Store } from "../../lib/store/store.ts";
import { sqliteTest } from "../cache/support.ts";

Deno.test("split() never cuts a surrogate pair, wherever the pairs lie", () => {
  for (const text of ["😀".repeat(600_000), `"${"😀".repeat(600_000)}"`]) {
    const pieces = split(text);
    assertEquals(pieces.map((piece) => piece.isWellFormed()), [true, true, true]);
    assert(pieces.join("") === text);
  }
});

sqliteTest("sweepTexts() keeps a text until its last pin is gone", async ({ db }) => {
  const store = new Store(db);
  const texts = new Map([["d", "[1]"]]);
  await store.write({ statements: [...pin("a", ["d"]), ...pin("b", ["d"])], texts });
  for (const [owner, left] of [["a", texts], ["b", new Map()]] as const) {
    await store.write({ statements: [unpin({ owner }), sweepTexts({})] });
    assertEquals(await store.texts(["d"]), left);
  }
});
