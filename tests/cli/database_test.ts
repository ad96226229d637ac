import { existsSync } from "node:fs";
import { join } from "node:path";
import { assert, assertStringIncludes } from "@std/assert";
import { deskTest } from "./support.ts";

deskTest(
  "the database is the server's, unless a flag names one from where the user stands",
  async (desk) => {
    const home = join(desk.path, "home");
    const variables = { DATABASE_URL: "file:set.db" };
    await desk.text("push wet.json", { home });
    await desk.text("push wet.json", { home, variables });
    await desk.text("push wet.json --database new/100%#1.db", { home, variables });
    for (const path of ["home/data/edgeline.db", "home/set.db", "new/100%#1.db"]) {
      assert(existsSync(join(desk.path, path)), path);
    }
  },
);

deskTest("a database that cannot be used exits with 3", async (desk) => {
  desk.write("text.db", "This is no database. ".repeat(100));
  for (const line of ["list", "push wet.json", "run wet.json -p Csv=@rain.csv"]) {
    assertStringIncludes(await desk.refusal(3, `${line} --database text.db`), "not a SQLite");
  }
});

deskTest("a remote database that refuses exits with 3, before anything runs", async (desk) => {
  const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
  await using server = Deno.serve(options, () => new Response(null, { status: 401 }));
  const variables = { DATABASE_URL: `http://127.0.0.1:${server.addr.port}` };
  await desk.refusal(3, "run wet.json -p Csv=@rain.csv", { variables });
  await desk.refusal(3, "list", { variables });
});
