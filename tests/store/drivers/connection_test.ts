import { assertEquals } from "@std/assert";
import { openDatabase } from "../../../lib/store/drivers/open.ts";
import { systemTest } from "../../support/system.ts";

const PAIRS = "select column2 as v from (values ('a', 1), ('a', 2), ('b', 3)) where column1 = ?";

systemTest("a repeated read answers its own arguments, whatever it found before", async () => {
  const db = await openDatabase(":memory:");
  const read = async (sql: string, ...args: (string | number)[]) =>
    (await db.batch([{ sql, args }], "read"))[0].flat();
  try {
    assertEquals(await read(PAIRS, "none"), []);
    assertEquals(await read(PAIRS, "a"), [1, 2]);

    const limited = `${PAIRS} limit ?`;
    assertEquals(await read(limited, "b", 5), [3]);
    assertEquals(await read(limited, "a", 1), [1]);
    assertEquals(await read(limited, "a", 5), [1, 2]);
    assertEquals(await read(limited, "none", 1), []);
  } finally {
    await db.close();
  }
});
