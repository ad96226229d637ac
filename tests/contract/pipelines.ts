/** Storing, reading and archiving pipelines. */
import { assert, assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import type { Api, Json } from "../support/api.ts";
import { formulas, ladder } from "./documents.ts";
import { assertMistakes, assertProblem } from "./problems.ts";
import type { Cases } from "./target.ts";

/** Every item of a list, read in pages of `limit`. */
export async function readAll(api: Api, path: string, limit: number): Promise<Json[]> {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const query = new URLSearchParams({ limit: `${limit}`, cursor });
    const { body } = await api.get(`${path}${path.includes("?") ? "&" : "?"}${query}`);
    assert(body.next === null ? body.items.length <= limit : body.items.length === limit);
    items.push(...body.items);
    cursor = body.next;
  }
  return items;
}

/** Spoils `In -> N1 -> N2`, and gives the mistakes that must be reported. */
const FAULTS: Record<string, [(document: Json) => unknown, Record<string, string>]> = {
  "an unknown provider": [
    ({ nodes }) => nodes[1].provider = "exrp@1",
    { "/nodes/1/provider": "expr@1" },
  ],
  "an unknown version": [
    ({ nodes }) => nodes[1].provider = "expr@7",
    { "/nodes/1/provider": "expr@1" },
  ],
  "a dangling edge": [({ edges }) => edges[0].from = "Inn", { "/edges/0/from": '"In"' }],
  "a missing input": [
    ({ nodes }) => nodes.push({ key: "Lone", kind: "provider", provider: "square@1" }),
    { "/nodes/3": '"x"' },
  ],
  "an unknown input": [({ nodes, edges }) => {
    nodes[2] = { key: "N2", kind: "provider", provider: "square@1" };
    edges.push({ from: "In", to: "N2", input: "x" });
  }, { "/edges/1/input": "N1" }],
  "a duplicate key": [
    ({ nodes }) => nodes.push({ key: "In", kind: "parameter" }),
    { "/nodes/3/key": '"In"' },
  ],
  "a bad config": [({ nodes }) => nodes[2].config.expr = "1 +", { "/nodes/2/config/expr": "" }],
  "a cycle": [({ edges }) => edges[0].from = "N2", { "/edges/1": "N1 -> N2 -> N1" }],
  "an unknown output": [({ outputs }) => outputs.push("N3"), { "/outputs/1": '"N3"' }],
  "a misspelt field": [({ nodes }) => nodes[0].valeu = 1, { "/nodes/0/valeu": '"value"' }],
  "a value that its schema refuses": [
    ({ nodes }) => Object.assign(nodes[0], { schema: { type: "number" }, value: "one" }),
    { "/nodes/0/value": "number" },
  ],
};

export const pipelineCases: Cases = {
  async "health needs no token, and the API does"({ api }) {
    const health = await api.send("/health", {});
    assertEquals([health.status, await health.json()], [200, { status: "ok" }]);
    const refused = await api.call("GET", "/v1/pipelines", undefined, { authorization: "" });
    assertProblem(refused, 401, "Bearer");
  },

  async "providers are listed with their inputs, output and config"({ api }) {
    const providers = await readAll(api, "/v1/providers", 2);
    assertEquals(providers, (await api.get("/v1/providers")).body.items);
    const byId = Object.fromEntries(providers.map((provider) => [provider.id, provider]));
    assertObjectMatch(byId["square@1"], {
      inputs: { x: { key: "X", schema: { type: "number" } } },
      output: { key: "Square" },
    });
    assertEquals(byId["expr@1"].config.required, ["expr"]);
  },

  async "a changed document is a new version, and old versions stay and run"({ api }) {
    const put = (document: unknown) => api.call("PUT", "/v1/pipelines/versioned", document);
    const answers = [await put(ladder(1)), await put(ladder(1)), await put(ladder(2))];
    assertEquals(answers.map(({ status, body }) => [status, body]), [
      [201, { name: "versioned", version: 1 }],
      [200, { name: "versioned", version: 1 }],
      [201, { name: "versioned", version: 2 }],
    ]);
    assert(answers[2].headers.get("location")!.endsWith("/v1/pipelines/versioned?version=2"));
    const latest = await api.get("/v1/pipelines/versioned");
    assertEquals(latest.body, { name: "versioned", version: 2, document: ladder(2) });
    assertStringIncludes(latest.headers.get("etag")!, '"2"');
    assertEquals((await api.get("/v1/pipelines/versioned?version=1")).body.document, ladder(1));
    assertEquals((await api.run("versioned", { params: { In: 0 }, version: 1 })).outputs, {
      N1: 1,
    });
    assertProblem(await api.get("/v1/pipelines/versioned?version=3"), 404, "latest is 2");
    assertProblem(await api.get("/v1/pipelines/versionde"), 404, '"versioned"');
  },

  async "a faulty document gets 422 with a pointer, and is not stored"({ api }) {
    for (const [spoil, mistakes] of Object.values(FAULTS)) {
      const document = ladder(2);
      spoil(document);
      assertMistakes(await api.call("PUT", "/v1/pipelines/faulty", document), mistakes);
    }
    const broken = await api.call("PUT", "/v1/pipelines/faulty", '{\n  "format": 1,,\n}');
    assertObjectMatch(assertProblem(broken, 400), { line: 2, column: 15 });
    assertProblem(await api.get("/v1/pipelines/faulty/versions"), 404);
  },

  async "of writers that race on one If-Match, one wins"({ api }) {
    const race = async (headers: Record<string, string>, from: number) => {
      const answers = await Promise.all(
        [0, 1, 2, 3].map((n) => api.call("PUT", "/v1/pipelines/raced", ladder(from + n), headers)),
      );
      assertEquals(answers.map(({ status }) => status).sort(), [201, 412, 412, 412]);
      const winner = answers.findIndex(({ status }) => status === 201);
      assertEquals((await api.get("/v1/pipelines/raced")).body.document, ladder(from + winner));
    };
    await race({ "if-none-match": "*" }, 1);
    await race({ "if-match": '"1"' }, 5);
    const stale = await api.call("DELETE", "/v1/pipelines/raced", undefined, { "if-match": '"1"' });
    assertProblem(stale, 412, "version 2");
  },

  async "writers that race with no condition each get a version"({ api }) {
    const depths = [1, 2, 3, 4, 5];
    const versions = await Promise.all(depths.map((n) => api.store("crowded", ladder(n))));
    assertEquals(versions.toSorted(), depths);
    for (const [place, version] of versions.entries()) {
      const { body } = await api.get(`/v1/pipelines/crowded?version=${version}`);
      assertEquals(body.document, ladder(depths[place]));
    }
    const history = await readAll(api, "/v1/pipelines/crowded/versions", 2);
    assertEquals(history.map(({ version }) => version), [5, 4, 3, 2, 1]);
  },

  async "pages list each pipeline once, whatever script its name is in"({ api }) {
    const names = ["paged-A", "paged-__proto__", "paged-a", "paged-é", "paged-雨"];
    for (const name of names) await api.store(name, { ...ladder(1), description: name });
    const listed = (await readAll(api, "/v1/pipelines", 3))
      .filter(({ name }) => name.startsWith("paged-"));
    assertEquals(listed.map(({ name }) => name), names);
    assertEquals(listed.map(({ description }) => description), names);
    assertMistakes(await api.get("/v1/pipelines?limit=0&curser=a"), {
      "/limit": "1",
      "/curser": '"cursor"',
    });
  },

  async "an archived pipeline is hidden and starts no run, until it is stored again"({ api }) {
    await api.store("shelved", ladder(1));
    const { id } = await api.run("shelved", { params: { In: 1 } });
    for (const _ of [1, 2]) {
      assertEquals((await api.call("DELETE", "/v1/pipelines/shelved")).status, 204);
    }
    assertProblem(await api.get("/v1/pipelines/shelved"), 404, "archived");
    const request = { params: { In: 1 }, version: 1 };
    assertProblem(await api.call("POST", "/v1/pipelines/shelved/runs", request), 404, "archived");
    assert((await readAll(api, "/v1/pipelines", 200)).every(({ name }) => name !== "shelved"));
    assertEquals((await api.get("/v1/pipelines/shelved?version=1")).body.document, ladder(1));
    assertEquals((await api.get(`/v1/runs/${id}`)).body.outputs, { N1: 2 });

    assertEquals(await api.store("shelved", ladder(1)), 2);
    assertEquals((await api.run("shelved", request)).outputs, { N1: 2 });
    assertProblem(await api.call("DELETE", "/v1/pipelines/never-stored"), 404);
  },

  async "parameters and graph describe what some targets need"({ api }) {
    const [A, B] = [{ type: "number", minimum: 0, default: 1 }, { type: "string" }];
    const document = formulas({ A, B }, { Twice: ["A * 2", "A"], Out: ["B", "B", "Twice"] });
    await api.store("described", document);
    const path = "/v1/pipelines/described";
    const all = (await api.get(`${path}/parameters`)).body;
    assertEquals([all.properties, all.required], [{ A, B }, ["B"]]);
    assertEquals((await api.get(`${path}/parameters?targets=Twice`)).body.properties, { A });

    const starts = { svg: "<svg", dot: "digraph", mermaid: "flowchart", sciline: "{" };
    for (const [format, start] of Object.entries(starts)) {
      const { status, text } = await api.get(`${path}/graph?format=${format}`);
      assert(status === 200 && text.startsWith(start) && text.includes("Twice"), text);
    }
    assertMistakes(await api.get(`${path}/graph?format=png`), { "/format": "mermaid" });
    assertMistakes(await api.get(`${path}/graph?targets=Twise`), { "/targets/0": '"Twice"' });
  },
};
