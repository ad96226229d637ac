import { fileURLToPath } from "node:url";
import { assert, assertEquals } from "@std/assert";
import { systemTest, tempDir } from "../../support/system.ts";

systemTest("a cached map of 400,000 new elements fits a heap of 256 MB", async () => {
  await using folder = await tempDir();
  const program = fileURLToPath(import.meta.resolve("./wide_map_process.ts"));
  const flags = "--v8-flags=--max-old-space-size=256";
  const args = ["run", "-A", flags, program, `${folder.path}/wide.db`, "400000"];
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert(success, new TextDecoder().decode(stderr));
  assertEquals(JSON.parse(new TextDecoder().decode(stdout)), {
    status: "succeeded",
    executed: 400_001,
  });
});
