/** The examples through `deno task start`. The figures were computed apart, with Python's Decimal. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import wetDays from "../../examples/wet_days.json" with { type: "json" };
import { assertMistakes } from "../contract/problems.ts";
import { type Json, TOKEN } from "../support/api.ts";
import { ServerProcess } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";

const ROOT = new URL("../../", import.meta.url);

/** The task's own script, without the task runner between a signal and the server. */
async function start(file: string, env?: Record<string, string>): Promise<ServerProcess> {
  const { tasks } = JSON.parse(await Deno.readTextFile(new URL("deno.json", ROOT)));
  const script = new URL(/^deno run -A (\S+)$/.exec(tasks.start)![1], ROOT);
  return ServerProcess.start({ script, file, env });
}

async function pastePrintedCurl({ output }: ServerProcess): Promise<Json> {
  const { stdout } = await new Deno.Command("sh", {
    args: ["-c", /^ *curl .*$/m.exec(output)![0]],
    env: { EDGELINE_TOKEN: TOKEN, no_proxy: "127.0.0.1" },
  }).output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

function comparison(seattle: number[], newYork: number[]): object {
  const row = (city: string, [wetDays, hotDays]: number[]) => ({ city, wetDays, hotDays });
  return { Comparison: [row("Seattle", seattle), row("New York", newYork)] };
}

systemTest("the started server stores, runs and reuses, also after a restart", async (t) => {
  await using folder = await tempDir();
  await using server = await start(`${folder.path}/not/yet/edgeline.db`, { EDGELINE_TOKEN: "" });
  const { api } = server;
  const csv = await Deno.readFile(new URL("examples/weather.csv", ROOT));
  function upload(fields: Record<string, string> = {}): FormData {
    const form = new FormData();
    form.append("Csv", new File([csv], "weather.csv"));
    for (const [name, value] of Object.entries(fields)) form.append(name, value);
    return form;
  }

  await t.step("the JSON-only document", async () => {
    assertEquals((await api.call("PUT", "/v1/pipelines/mine", wetDays)).status, 201);
    const Report = { "Seattle": { days: 506, mm: 4371.4 }, "New York": { days: 362, mm: 4122.4 } };
    assertObjectMatch(await api.run("mine", upload()), { outputs: { Report }, executed: 3 });
    assertObjectMatch(await api.run("mine", upload()), { outputs: { Report }, executed: 0 });
    await server.restart();
    assertObjectMatch(await api.run("mine", upload()), { outputs: { Report }, executed: 0 });
    const asJson = { params: { Csv: new TextDecoder().decode(csv) } };
    assertObjectMatch(await api.run("mine", asJson), { outputs: { Report }, executed: 0 });
    assertObjectMatch(await api.run("mine", upload({ MinRain: "10" })), {
      outputs: {
        Report: { "Seattle": { days: 144, mm: 2873 }, "New York": { days: 131, mm: 3171.4 } },
      },
      executed: 2,
    });
    const refused = await api.call("POST", "/v1/pipelines/mine/runs", upload({ MinRain: "-1" }));
    assertMistakes(refused, { "/params/MinRain": "0" });
  });

  await t.step("the weather pipeline", async () => {
    assertEquals((await api.run("weather")).outputs, comparison([506, 63], [362, 122]));
    const milder = await api.run("weather", { params: { MinHeat: 25 } });
    assertEquals([milder.outputs, milder.executed], [comparison([506, 241], [362, 417]), 3]);
  });

  await t.step("the pipeline by year", async () => {
    assertEquals((await api.run("weather-by-year")).outputs.YearRows.map(Object.values), [
      ["Seattle", 2012, 148, 1211.5],
      ["Seattle", 2013, 119, 813.6],
      ["Seattle", 2014, 123, 1220.1],
      ["Seattle", 2015, 116, 1126.2],
      ["New York", 2012, 103, 1000.7],
      ["New York", 2013, 79, 883.9],
      ["New York", 2014, 98, 1277.5],
      ["New York", 2015, 82, 960.3],
    ]);
  });

  await t.step("a file with empty cells or a side note", async () => {
    const report = async (Csv: string) =>
      (await api.run("mine", { params: { Csv } })).outputs.Report;
    assertEquals(await report("location,precipitation\nOslo,5\nOslo,\n,2"), {
      Oslo: { days: 1, mm: 5 },
      unknown: { days: 1, mm: 2 },
    });
    assertEquals(await report("location,precipitation,,\nOslo,5,,Mean\nOslo,7,,6"), {
      Oslo: { days: 2, mm: 12 },
    });
    const WeatherCsv = "location,date,precipitation,temp_max\nSeattle,2012-01-01,,31\n" +
      ",2012-01-02,3,9\nSeattle,2012-01-03,2,\nNew York,,4,35";
    // In JavaScript `null >= 0` is true, so these minimums would count an empty cell.
    const compared = await api.run("weather", { params: { WeatherCsv, MinRain: 0, MinHeat: 0 } });
    assertEquals(compared.outputs, comparison([1, 1], [1, 1]));
    const byYear = await api.run("weather-by-year", { params: { WeatherCsv, MinRain: 0 } });
    assertEquals(byYear.outputs.YearRows.map(Object.values), [
      ["Seattle", 2012, 1, 2],
      [null, 2012, 1, 3],
      ["New York", null, 1, 4],
    ]);
  });

  await t.step("the printed curl line, and an example that its user has archived", async () => {
    await api.call("DELETE", "/v1/pipelines/wet-days");
    server.output = "";
    await server.restart();
    assertEquals((await pastePrintedCurl(server)).outputs, comparison([263, 63], [210, 122]));
    assertEquals((await api.get("/v1/pipelines/wet-days")).status, 404);
  });
});

systemTest("two servers that start together on a new file store each example once", async () => {
  await using folder = await tempDir();
  await using stack = new AsyncDisposableStack();
  const starts = [1, 2].map(async () => stack.use(await start(`${folder.path}/edgeline.db`)));
  await Promise.allSettled(starts);
  const servers = await Promise.all(starts);
  for (const server of servers) {
    const { items } = (await server.api.get("/v1/pipelines")).body;
    assert(items.length >= 3 && items.every(({ version }: Json) => version === 1));
    assertEquals((await pastePrintedCurl(server)).outputs, comparison([263, 63], [210, 122]));
  }
  const { items } = (await servers[0].api.get("/v1/runs")).body;
  assertEquals(items.map(({ executed }: Json) => executed > 0), [false, true]);
});
