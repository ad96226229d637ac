import { existsSync } from "node:fs";
import { join } from "node:path";
import { assertEquals, assertFalse, assertObjectMatch, assertStringIncludes } from "@std/assert";
import { deskTest } from "../support.ts";

deskTest("init adds to a deno.json, and keeps what that has", async (desk) => {
  const own = {
    tasks: { start: "mine" },
    imports: { zod: "npm:zod@4" },
    fmt: { semiColons: false },
  };
  desk.write("deno.json", `\ufeff${JSON.stringify(own)}\r\n`);
  desk.write(".gitignore", "mine\n");
  await desk.text("init --for supabase");
  const manifest = JSON.parse(desk.read("deno.json"));
  assertObjectMatch(manifest, own);
  assertStringIncludes(manifest.tasks.build, "build function.ts supabase/functions/");
  assertEquals(desk.read(".gitignore"), "mine\n");
  assertEquals(await desk.json("run invoice.json --providers providers.ts"), { Total: 120 });
});

deskTest("init writes nothing where it would replace a file, or cannot read one", async (desk) => {
  desk.write("deno.json", "{ // A comment would be lost.\n}");
  assertStringIncludes(await desk.refusal(2, "init"), "deno.json");
  desk.write("deno.json", "{}");
  desk.write("main.ts", "mine");
  assertStringIncludes(await desk.refusal(2, "init"), 'it has "main.ts" already');
  assertEquals([desk.read("main.ts"), desk.read("deno.json")], ["mine", "{}"]);
  assertFalse(existsSync(join(desk.path, "providers.ts")));
  assertStringIncludes(
    await desk.refusal(2, "init main.ts"),
    'Cannot write a project to "main.ts"',
  );
});

deskTest("build names the cause of a failure, and never writes over source", async (desk) => {
  desk.write("entry.js", 'import "./gone.ts";');
  desk.write("other.ts", "mine");
  assertStringIncludes(await desk.refusal(2, "build absent.ts"), "there is no such file");
  assertStringIncludes(await desk.refusal(2, "build entry.js"), "gone.ts");
  assertStringIncludes(await desk.refusal(2, "build entry.js entry.js"), "other than the entry");
  assertStringIncludes(await desk.refusal(2, "build entry.js other.ts"), "is a .js file");
  assertFalse(existsSync(join(desk.path, "dist")));
});
