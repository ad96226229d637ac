import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { type Answer, eventually } from "../support/api.ts";
import { ServerProcess } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";
import {
  ASYNC,
  type Bench,
  bench,
  enqueue,
  hook,
  logOf,
  one,
  post,
  Probe,
  step,
  through,
} from "./support.ts";

const LARGE = "x".repeat(600_000);

async function leaveRoom(app: Bench, pages: number): Promise<void> {
  const used = await one(app, "select page_count from pragma_page_count") as number;
  await one(app, `PRAGMA max_page_count = ${used + pages}`);
}

function assertFull({ status, headers, body }: Answer): void {
  assertEquals([status, body.code, headers.get("retry-after")], [503, "unavailable", "2"]);
  assertStringIncludes(body.detail, "disk is full");
}

systemTest("a full database answers 503 with its cause, and reads go on", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api);
  await leaveRoom(app, 0);
  assertFull(await send({ in: LARGE }, { id: "a" }));
  assertFull(await post(app.api, LARGE));
  assertFull(await post(app.api, LARGE, ASYNC));
  assertFull(await app.api.call("PUT", "/v1/pipelines/q", through(["echo"], { default: LARGE })));
  assertEquals(await logOf(app.api), []);

  await leaveRoom(app, 10_000);
  const { run, duplicate } = (await send({ in: LARGE }, { id: "a" })).body;
  assertEquals([duplicate, (await app.api.ended(run)).status], [false, "succeeded"]);
});

systemTest("health says that the database is full, until the write would fit", async () => {
  await using app = await bench(["echo"]);
  await leaveRoom(app, 60);
  assertFull(await post(app.api, LARGE));
  assertEquals((await post(app.api, "small")).status, 200);
  assertFull(await app.api.get("/health"));

  await leaveRoom(app, 10_000);
  assertEquals((await app.api.get("/health")).status, 200);
  assertEquals(await one(app, "select count(*) from edgeline_chunks where digest = 'filler'"), 0);
  app.roundTrips.length = 0;
  await app.api.get("/health");
  assertEquals(app.roundTrips.map(({ mode }) => mode), ["read"]);
});

systemTest(
  "a queued run whose result finds no room waits for it, and is not run again",
  async () => {
    await using app = await bench(["gate", "grow"], {
      probe: new Probe(step("grow", () => LARGE)),
    });
    const run = await enqueue(app.api, 1);
    await app.probe.holds(1);
    await leaveRoom(app, 0);
    app.probe.open();
    await eventually(() => app.log.some(({ during }) => during === "recording a run"), "the fault");
    assertFull(await app.api.get("/health"));
    await leaveRoom(app, 10_000);
    const { status, attempts, outputs } = await app.api.ended(run);
    assertEquals([status, attempts, outputs], ["succeeded", 1, { Out: LARGE }]);
  },
);

systemTest(
  "a server at its file size limit says so, and recovers when that is lifted",
  async () => {
    // prlimit is part of every Linux, and of no other system.
    if (Deno.build.os !== "linux") return;
    await using folder = await tempDir();
    await using server = await ServerProcess.start({ file: `${folder.path}/edgeline.db` });
    const limit = async (size: string) => {
      const args = ["--pid", `${server.pid}`, `--fsize=${size}:`];
      assert((await new Deno.Command("prlimit", { args }).output()).success);
    };
    const store = () =>
      server.api.call("PUT", "/v1/pipelines/p", {
        format: 1,
        nodes: [{ key: "In", kind: "parameter", schema: { default: LARGE.repeat(3) } }],
        edges: [],
        outputs: ["In"],
      });
    assertEquals((await server.api.get("/health")).status, 200);
    await limit("1000000");
    assertFull(await store());
    assertFull(await server.api.get("/health"));
    await limit("100000000");
    assertEquals((await server.api.get("/health")).status, 200);
    assertEquals((await store()).status, 201);
  },
);
