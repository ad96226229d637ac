import { existsSync } from "node:fs";
import { join } from "node:path";
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Service } from "../../../lib/service/service.ts";
import { openDatabase } from "../../../lib/store/mod.ts";
import { bothTest, deskTest, echo, PROVIDERS, whenWaiting } from "../support.ts";

const WET = "-p MinRain=5 -p Csv=@rain.csv";

function reasons({ nodes }: { nodes: { key: string; reason: string }[] }): string[] {
  return nodes.map(({ key, reason }) => `${key}: ${reason}`);
}

deskTest("run prints only the outputs of a file, and stores no pipeline or run", async (desk) => {
  desk.write("other.json", echo([["A", { default: 1 }]]));
  await desk.text("push other.json wet");
  assertEquals(await desk.call(`run wet.json ${WET}`), {
    code: 0,
    out: '{"Report":{"Oslo":{"days":1,"mm":7.5}}}\n',
    err: "",
    statuses: [],
  });
  assertEquals((await desk.json("list wet --json")).length, 1);
  assertEquals((await desk.json("list --json")).length, 1);
  assertEquals(await desk.json("runs --json"), []);
});

deskTest("run keeps the results and the reasons of a file from call to call", async (desk) => {
  assertEquals((await desk.json(`run wet.json ${WET} --report`)).executed, 3);
  assertEquals((await desk.json(`run ./wet.json ${WET} --report`)).executed, 0);
  assertEquals(reasons(await desk.json("run wet.json -p Csv=@rain.csv --report")), [
    "Rows: cached",
    "Wet: input changed: MinRain",
    "Report: input changed: Wet",
  ]);
  desk.write("wet.json", desk.read("wet.json").replace(">=", ">"));
  const edited = await desk.json("run wet.json -p Csv=@rain.csv --report");
  assertStringIncludes(reasons(edited).join(), "Wet: config changed");
  assertEquals((await desk.json(`run wet.json ${WET} --cache refresh --report`)).executed, 3);
});

deskTest("nothing but a run with a cache, or a push, makes a database", async (desk) => {
  await desk.text(`run wet.json ${WET} --cache off`);
  await desk.refusal(2, "run wet.json");
  assertStringIncludes(await desk.refusal(2, "run wet"), "There is no database at");
  for (const line of [`plan wet.json ${WET}`, "check wet.json", "graph wet.json", "list", "runs"]) {
    await desk.text(line);
  }
  assert(!existsSync(join(desk.path, "data")));
});

bothTest("run takes a stored name, a version and targets", async (desk) => {
  await desk.text("push wet.json");
  desk.write("wet.json", desk.read("wet.json").replace('"default": 1', '"default": 5'));
  await desk.text("push wet.json");
  assertEquals((await desk.json("run wet -p Csv=@rain.csv")).Report.Oslo.days, 1);
  assertEquals((await desk.json("run wet@1 -p Csv=@rain.csv")).Report.Oslo.days, 2);
  assertEquals(Object.keys(await desk.json(`run wet@latest ${WET} -t Rows -t Wet`)), [
    "Rows",
    "Wet",
  ]);
  assertStringIncludes(await desk.refusal(2, "run wet@3"), "has no version 3");
  assertStringIncludes(await desk.refusal(2, "run wte"), 'did you mean "wet"?');
  assertStringIncludes(await desk.refusal(2, "run rain.csv"), "write ./rain.csv");
});

bothTest("a failed run exits with 1, and is on record", async (desk) => {
  await desk.text(["push", "doubles.json", ...desk.code]);
  const said = await desk.refusal(1, ["run", "doubles", "-p", "Items=-1", ...desk.code]);
  const [{ id, status }] = await desk.json("runs --json");
  assertEquals(status, "failed");
  assertMatch(said, /^error: The provider double@1 failed .*\\u001b\[2Jnegative/);
  assertStringIncludes(said, id);
});

deskTest("run --verbose shows where a provider threw, without secrets", async (desk) => {
  const variables = { EDGELINE_SECRET_KEY: "a-very-secret-value" };
  const args = ["run", "doubles.json", "-p", "Items=-1", "-v", "--report", ...PROVIDERS];
  const { code, out, err } = await desk.call(args, { variables });
  assertEquals([code, JSON.parse(out).error.node], [1, "Doubled"]);
  assertStringIncludes(err, "providers_fixture.ts:");
  assert(!(out + err).includes("a-very-secret-value") && !err.includes("\x1b"));
});

deskTest("Ctrl-C cancels the run of a file, and keeps its finished results", async (desk) => {
  const run = ["run", "doubles.json", ...PROVIDERS, "-p"];
  await desk.refusal(130, [...run, "Items=[1,2,0]"], { signal: whenWaiting() });
  const { executed, outputs } = await desk.json([...run, "Items=[1,2,3]", "--report"]);
  assertEquals([executed, outputs], [1, { All: [2, 4, 6] }]);
});

bothTest("Ctrl-C cancels a stored run, and leaves nothing in the queue", async (desk) => {
  await desk.text(["push", "doubles.json", ...desk.code]);
  const run = ["run", "doubles", ...desk.code, "-p"];
  await desk.refusal(130, [...run, "Items=[1,2,0]"], { signal: whenWaiting() });
  assertEquals((await desk.json("runs --json"))[0].status, "cancelled");
  // A server saves the results a moment after it has answered.
  const plan = ["plan", "doubles", ...desk.code, "-p", "Items=[1,2,3]", "--json"];
  for (let looks = 0; (await desk.json(plan)).nodes[0].cached !== 2; looks++) assert(looks < 2_000);
});

deskTest("Ctrl-C before a stored run has begun stops it too", async (desk) => {
  await desk.text(["push", "doubles.json", ...PROVIDERS]);
  const args = ["run", "doubles", "-p", "Items=0", ...PROVIDERS];
  await desk.refusal(130, args, { signal: AbortSignal.abort() });
  assertEquals(await desk.json("runs --status queued --json"), []);
});

deskTest("the command line leaves a server's queue alone", async (desk) => {
  await desk.text("push wet.json");
  const db = await openDatabase(join(desk.path, "data/edgeline.db"));
  const service = new Service({ db, log: false });
  const { id } = await service.runs.start("wet", { params: { Csv: "a\n1" } }, { queue: true });
  await service.close();
  await db.close();
  await desk.text(`runs --id ${id}`);
  await desk.text(`run wet ${WET}`);
  const { status, attempts } = await desk.json(`runs --id ${id}`);
  assertEquals([status, attempts], ["queued", 0]);
});

deskTest("run shows progress and a summary on a terminal, unless it is quiet", async (desk) => {
  const shown = await desk.call(`run wet.json ${WET}`, { isTerminal: true });
  assertMatch(shown.statuses.join("\n"), /1\/3.* Wet/);
  assertEquals(shown.statuses.at(-1), "");
  assertMatch(shown.err, /^Rows +ran .*first run\n.*\n.*\n3 executed, 0 cached, in /);
  const quiet = await desk.call(`run wet.json ${WET} -q`, { isTerminal: true });
  assertEquals([quiet.err, quiet.statuses, quiet.out], ["", [], shown.out]);
});

bothTest("plan says what would run, and runs nothing", async (desk) => {
  await desk.text("push wet.json");
  await desk.text(`run wet ${WET}`);
  assertEquals((await desk.text("plan wet -p Csv=@rain.csv")).split("\n"), [
    "KEY     PROVIDER     STATUS  CACHED  REASON",
    "Rows    csv.parse@1  cached  1/1",
    "Wet     expr@1       run     0/1     input changed: MinRain",
    "Report  expr@1       maybe   0/1     depends on Wet",
    "",
  ]);
  assertEquals((await desk.json("runs --json")).length, 1);
});

deskTest("plan of a file knows the cache of its runs", async (desk) => {
  await desk.text(`run wet.json ${WET}`);
  const forecast = await desk.json("plan wet.json -p Csv=@rain.csv --json");
  assertEquals(reasons(forecast)[1], "Wet: input changed: MinRain");
});

bothTest("run warns of a misspelt field every time, and names its node", async (desk) => {
  desk.write("rain.csv", "Location,Precipitation\nOslo,5\n");
  await desk.text("push wet.json");
  for (let turn = 0; turn < 3; turn++) {
    const { code, out, err } = await desk.call("run wet -p Csv=@rain.csv");
    assertEquals([code, out], [0, '{"Report":{}}\n']);
    assertStringIncludes(
      err,
      'warning: In "Wet": The field "precipitation" matches nothing, but the data has "Precipitation"',
    );
  }
});
