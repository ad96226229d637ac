import { assertEquals } from "@std/assert";
import { readMigrations } from "../../migrations/generate.ts";
import { MIGRATIONS } from "../../migrations/mod.ts";
import { systemTest } from "../support/system.ts";

systemTest("the embedded migrations are the SQL files, all of them", async () => {
  assertEquals(MIGRATIONS, await readMigrations());
  const files = await Array.fromAsync(Deno.readDir(new URL("../../migrations", import.meta.url)));
  assertEquals(
    files.map(({ name }) => name).filter((name) => name.endsWith(".sql")).sort(),
    MIGRATIONS.map(({ tag }) => `${tag}.sql`),
  );
});
