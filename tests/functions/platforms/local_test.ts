import { assertEquals } from "@std/assert";
import { through } from "../../service/support.ts";
import { eventually } from "../../support/api.ts";
import { ServerProcess } from "../../support/app.ts";
import { systemTest, tempDir } from "../../support/system.ts";

systemTest("serve() logs the errors that a provider leaves uncaught, and goes on", async () => {
  await using folder = await tempDir();
  const script = new URL("careless_server.ts", import.meta.url);
  await using server = await ServerProcess.start({ file: `${folder.path}/edgeline.db`, script });
  await server.api.store("p", through(["careless"]));
  await server.api.run("p", { params: { In: 1 } });
  for (const words of ["a stray rejection", "a stray exception"]) {
    await eventually(() => server.log.some(({ error }) => `${error}`.includes(words)), words);
  }
  assertEquals((await server.api.run("p", { params: { In: 2 } })).outputs, { Out: 2 });
  assertEquals((await server.kill("SIGTERM")).code, 0);
});
