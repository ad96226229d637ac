import { assertEquals, assertStringIncludes } from "@std/assert";
import { deskTest, PROVIDERS } from "../support.ts";

deskTest(
  "serve answers with the user's code until Ctrl-C, and logs to standard output",
  async (desk) => {
    await desk.text(["push", "doubles.json", ...PROVIDERS]);
    const controller = new AbortController();
    const said = Promise.withResolvers<string>();
    const serving = desk.call(["serve", "--port", "0", "--token", "sesame", ...PROVIDERS], {
      signal: controller.signal,
      onMessage: said.resolve,
    });
    try {
      const [url] = /http:[^,]+/.exec(await said.promise)!;
      const run = `run doubles -p Items=4 --url ${url}`;
      await desk.refusal(4, run);
      assertEquals(await desk.json(run, { variables: { EDGELINE_TOKEN: "sesame" } }), { All: [8] });
    } finally {
      controller.abort();
    }
    const { code, out } = await serving;
    const events = new Set(out.trim().split("\n").map((line) => JSON.parse(line).event));
    assertEquals([code, events], [0, new Set(["request", "run"])]);
  },
);

deskTest("serve says when its port is taken", async (desk) => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  assertStringIncludes(
    await desk.refusal(2, `serve --port ${taken.addr.port}`),
    "it is in use; set --port or --host",
  );
});
