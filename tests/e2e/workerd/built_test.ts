/** What `deno task build` writes, as it would be deployed. */
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { assert, assertEquals, assertFalse, assertMatch, assertNotMatch } from "@std/assert";
import { type Api, TOKEN } from "../../support/api.ts";
import { tempDir } from "../../support/system.ts";
import { mapOf } from "../../functions/platforms/documents.ts";
import { build, ROOT, Workerd } from "./workerd.ts";

const built = await build();

function weatherForm(): FormData {
  const form = new FormData();
  const csv = Deno.readFileSync(join(ROOT, "examples/weather.csv"));
  form.set("WeatherCsv", new File([csv], "weather.csv"));
  return form;
}

Deno.test("dist/worker.js is one module of at most 450 kB gzipped, with no Restate SDK", () => {
  assert(gzipSync(built).length <= 450_000);
  const imported = built.matchAll(/\bimport(?:[\w$*{},\s]+from)?\s*\(?"([\w@.][^" ]*)"/g);
  const specifiers = new Set(Array.from(imported, ([, specifier]) => specifier));
  assert(specifiers.has("node:crypto"));
  assertEquals([...specifiers].filter((one) => !one.startsWith("node:")), []);
  assertNotMatch(built, /@restatedev|WebAssembly\./);
  assertFalse(built.includes(ROOT));
});

Deno.test("dist/worker.js migrates and seeds an empty database, and serves it", async (t) => {
  await using worker = new Workerd(built);
  const { api } = worker;

  await t.step("the first requests come together, and each example is stored once", async () => {
    const lists = await Promise.all([1, 2, 3].map(() => api.get("/v1/pipelines")));
    for (const { body } of lists) {
      assertEquals(
        body.items.map(({ name, version }: { name: string; version: number }) => [name, version]),
        [["push-report", 1], ["weather", 1], ["weather-by-year", 1], ["wet-days", 1]],
      );
    }
  });

  await t.step("the weather example runs, and then comes from the cache", async () => {
    const [first, again] = [
      await api.run("weather", weatherForm()),
      await api.run("weather", weatherForm()),
    ];
    assertEquals(first.outputs.Comparison.map(({ wetDays }: { wetDays: number }) => wetDays), [
      506,
      362,
    ]);
    assertEquals([again.executed, again.outputs], [0, first.outputs]);
  });

  await t.step("the dashboard signs in, and shows a pipeline and a run", async () => {
    const signedIn = await api.send("/sign-in", {
      method: "POST",
      body: new URLSearchParams({ token: TOKEN }),
      redirect: "manual",
    });
    await signedIn.text();
    const cookie = signedIn.headers.getSetCookie()[0].split(";")[0];
    const [{ id }] = (await api.get("/v1/runs")).body.items;
    const pages = ["/", "/pipelines/weather", "/pipelines/weather/edit", "/runs", `/runs/${id}`];
    for (const path of pages) {
      const page = await api.send(path, { headers: { cookie, accept: "text/html" } });
      assertMatch(await page.text(), /<html.*weather/s);
      assertEquals([page.status, page.redirected], [200, false], path);
    }
  });

  await t.step("the API describes itself, and draws a graph", async () => {
    assertMatch((await api.get("/openapi.json")).body.openapi, /^3\.1\./);
    assertMatch((await api.get("/v1/pipelines/weather/graph?format=svg")).text, /<svg/);
  });
  assertEquals(worker.complaints(), []);
});

Deno.test("dist/worker.js says what a deployment lacks", async () => {
  const faults = [
    [{ variables: { EDGELINE_TOKEN: undefined } }, /set EDGELINE_TOKEN/],
    [{ d1: false }, /add "d1_databases"/],
    [{ variables: { EDGELINE_QUERIES_PER_REQUEST: "many" } }, /must be a whole number/],
    [{ variables: { DATABASE_URL: "file:data/edgeline.db" } }, /no lasting files/],
  ] as const;
  for (const [options, expected] of faults) {
    await using worker = new Workerd(built, options);
    const { status, body } = await worker.api.get("/v1/pipelines");
    assertEquals(status, 503);
    assertMatch(body.detail, expected);
  }
});

/** An entry with the examples and one provider more, which calls `helper`. */
function entryCalling(helper: "double" | "triple", more = "", options = ""): string {
  const from = (path: string) => `from ${JSON.stringify(new URL(path, import.meta.url).href)}`;
  return `
    import { cloudflare } ${from("../../../functions/platforms/cloudflare.ts")};
    import { key, provider, Registry } ${from("../../../lib/mod.ts")};
    import { exampleDocuments, registry } ${from("../../../examples/mod.ts")};
    ${more}
    function ${helper}(x) { return x * ${helper === "double" ? 2 : 3}; }
    const scale = provider({
      name: "scale", ${options}
      inputs: { x: key("X") },
      output: key("Scaled"),
      run: ({ x }) => ${helper}(${helper}(x)),
    });
    const all = new Registry([...registry.providers.values(), scale]);
    export default cloudflare({ registry: all, seed: exampleDocuments() });`;
}

Deno.test("a rebuild keeps the results of unchanged providers, and no others", async (t) => {
  await using folder = await tempDir();

  async function deployed<T>(module: string, use: (api: Api) => Promise<T>): Promise<T> {
    await using worker = new Workerd(module, { d1: join(folder.path, "d1") });
    return await use(worker.api);
  }

  async function buildOf(source: string): Promise<string> {
    await Deno.writeTextFile(join(folder.path, "entry.js"), source);
    return build(join(folder.path, "entry.js"), join(folder.path, "worker.js"));
  }

  async function runAll(api: Api) {
    await api.store("scaled", mapOf("scale@1", "x"));
    const Csv = "location,precipitation\nSeattle,2";
    const runs = [
      await api.run("weather", weatherForm()),
      await api.run("wet-days", { params: { Csv } }),
      await api.run("scaled", { params: { In: [1] } }),
    ];
    return { executed: runs.map(({ executed }) => executed), scaled: runs[2].outputs.Out };
  }

  await t.step("the same code gives the same module, and so the same keys", async () => {
    assert(await build() === built);
  });

  await t.step("other code around a provider changes nothing; another helper does", async () => {
    const first = await deployed(await buildOf(entryCalling("double")), runAll);
    assertEquals([first.executed.includes(0), first.scaled], [false, [4]]);
    const unrelated = Array.from(
      { length: 300 },
      (_, n) => `function zz${n}(q) { return [q, zz${n}]; } globalThis.zz${n} = zz${n};`,
    ).join("\n");
    const second = await deployed(await buildOf(entryCalling("triple", unrelated)), runAll);
    assertEquals(second, { executed: [0, 0, 1], scaled: [9] });
  });

  await t.step("an edit to the body of a helper recomputes its provider alone", async () => {
    const module = await buildOf(entryCalling("triple").replace("x * 3", "x * 4"));
    assertEquals(await deployed(module, runAll), { executed: [0, 0, 1], scaled: [16] });
  });

  await t.step("with trackCode: false, only an edit to run recomputes it", async () => {
    const scaledBy = async (name: string, factor: number) => {
      const source = entryCalling("double", `const { ${name} } = Math;`, "trackCode: false,")
        .replace("double(double(x))", `${name}(globalThis.half(x))`)
        .replace("function double", `globalThis.half = (x) => x * ${factor}; function double`);
      return (await deployed(await buildOf(source), runAll)).scaled;
    };
    assertEquals(await scaledBy("floor", 0.5), [0]);
    assertEquals(await scaledBy("ceil", 0.5), [1]);
    assertEquals(await scaledBy("ceil", 5), [1]);
  });
});
