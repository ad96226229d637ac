/** Seeded requests that are nearly right, or not at all. None may get a 500 or an odd answer. */
import { assert, assertNotMatch } from "@std/assert";
import * as fc from "fast-check";
import wetDays from "../../examples/wet_days.json" with { type: "json" };
import { chain } from "../contract/chain.ts";
import { echo, ladder, sumOfSquares } from "../contract/documents.ts";
import { INSIDES } from "../contract/problems.ts";
import { variablesFor } from "../contract/target.ts";
import type { Api, Json } from "../support/api.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";
import { Conformance } from "./openapi/conformance.ts";

const RUNS = { seed: 20_240_229, numRuns: 600 };

const word = fc.oneof(
  fc.constantFrom(
    ...["", " ", "0", "1", "-1", "1e400", "9007199254740993", "null", "[]", "{", "%", "#", "$"],
    ...["__proto__", "constructor", "toString", "$edgeline", "\0", "\ud800", "雨", "'; --", "a/b"],
    ...["In", "X", "Sum", "N1", "Rain[a, b]", "p", "t", "expr@1", "square@1", "each", "collect"],
    ...["alias", "limit", "cursor", "version", "targets", "cache", "scheduler", "format", "status"],
    ...["provider", "params", "value", "default", "$ref", "type", "off", "restate", "sciline"],
    "x".repeat(3_000),
  ),
  fc.string({ unit: "binary", maxLength: 6 }),
);
const value = fc.oneof(
  word,
  fc.jsonValue({ maxDepth: 2 }),
  fc.array(word, { maxLength: 3 }),
  fc.record({
    $edgeline: fc.constantFrom("Date", "Map", "bigint", "Object", "Uint8Array", "undefined"),
    value: fc.jsonValue({ maxDepth: 2 }),
  }),
);

type Edit = [place: number, how: "set" | "add" | "drop" | "rename", name: string, value: unknown];

function edited(sample: unknown, edits: Edit[]): unknown {
  const root = structuredClone({ sample });
  for (const [place, how, name, value] of edits) {
    const slots: [Json, string][] = [];
    const visit = (holder: Json): void =>
      Object.keys(holder).forEach((field) => {
        slots.push([holder, field]);
        if (typeof holder[field] === "object" && holder[field] !== null) visit(holder[field]);
      });
    visit(root);
    const [holder, field] = slots[place % slots.length] ?? [root, "sample"];
    const own = { value: structuredClone(value), enumerable: true, configurable: true };
    if (how === "drop") delete holder[field];
    else if (how !== "rename") Object.defineProperty(holder, how === "set" ? field : name, own);
    else if (typeof holder[field] === "string") {
      // Everywhere at once, so that references still hold and the document gets further.
      const [from, to] = [JSON.stringify(holder[field]), JSON.stringify(name)];
      root.sample = JSON.parse(JSON.stringify(root.sample).replaceAll(from, () => to));
    }
  }
  return root.sample;
}

function near(...samples: unknown[]): fc.Arbitrary<string> {
  const how = fc.constantFrom<Edit[1]>("set", "add", "drop", "rename", "rename");
  const edits = fc.array(fc.tuple(fc.nat(999), how, word, value), { maxLength: 2 });
  return fc.tuple(fc.constantFrom(...samples), edits)
    .map(([sample, edits]) => JSON.stringify(edited(sample, edits)) ?? "");
}

const TRIGGER = {
  pipeline: "p",
  scheme: "token",
  secret: "EDGELINE_SECRET_CONTRACT",
  params: { In: "body" },
  targets: ["Sum"],
};
const document = near(
  wetDays,
  ladder(2),
  sumOfSquares(),
  chain("square"),
  echo({ In: { type: "array", items: { $ref: "#/$defs/a" }, $defs: { a: {} }, default: [1] } }),
);
const runRequest = near(
  { params: { In: [1, 2] } },
  { params: { In: 2, X: 1 }, targets: ["Sum", "Sum"], version: 1, cache: "use" },
  { params: { Csv: "location,precipitation\na,1" }, scheduler: "concurrent" },
);
const fields = fc.array(fc.tuple(word, word), { maxLength: 2 })
  .map((pairs) => `${new URLSearchParams(pairs)}`);

async function fuzz(check: (api: Api, runId: string) => Promise<void>): Promise<Set<string>> {
  await using edgeline = await testApp({ secrets: variablesFor(0) });
  const conformance = await Conformance.of(edgeline.api);
  await edgeline.api.store("p", sumOfSquares());
  await edgeline.api.call("PUT", "/v1/triggers/t", TRIGGER);
  await check(conformance.api, (await edgeline.api.run("p", { params: { In: [1] } })).id);
  const errors = edgeline.log.filter(({ event }) => event === "error");
  assert(errors.length === 0, JSON.stringify(errors[0]));
  return conformance.seen;
}

async function ask(api: Api, ...request: Parameters<Api["call"]>): Promise<number> {
  const { status, text } = await api.call(...request);
  assert(status < 500, text);
  if (status >= 400) assertNotMatch(text, INSIDES);
  return status;
}

systemTest("a damaged document is refused cleanly, or can be read, drawn and run", async () => {
  const seen = await fuzz((api) =>
    fc.assert(
      fc.asyncProperty(document, runRequest, async (document, request) => {
        const path = "/v1/pipelines/fuzzed";
        if (await ask(api, "PUT", path, document) >= 400) return;
        for (const rest of ["", "/parameters", "/graph", "/graph?format=sciline"]) {
          await ask(api, "GET", path + rest);
        }
        for (const rest of ["/plan", "/runs"]) await ask(api, "POST", path + rest, request);
      }),
      { ...RUNS, numRuns: RUNS.numRuns / 2 },
    )
  );
  assert(["putPipeline 422", "startRun 200", "startRun 424"].every((answer) => seen.has(answer)));
});

systemTest("no route answers odd paths, queries, headers or bodies with a 500", async () => {
  const seen = await fuzz(async (api, runId) => {
    const routes = Object.entries<Json>((await api.get("/openapi.json")).body.paths)
      .filter(([path]) => !path.endsWith(".json"))
      .flatMap(([path, methods]) => Object.keys(methods).map((name) => [name.toUpperCase(), path]));
    const segment = word.map((text) => encodeURIComponent(text.toWellFormed()))
      .filter((text) => !/^\.*$/.test(text));
    const headers = fc.dictionary(
      fc.constantFrom("content-type", "if-match", "if-none-match", "idempotency-key", "prefer"),
      fc.oneof(
        fc.string(),
        fc.constantFrom(
          ...["*", '"1"', '"1", "2"', "respond-async", "application/json; charset=utf-16"],
          ...["multipart/form-data", "multipart/form-data; boundary=x", "text/csv; charset=?"],
          "application/x-www-form-urlencoded",
        ),
      ),
      { maxKeys: 2 },
    );
    const request = fc.record({
      route: fc.constantFrom(...routes),
      odd: fc.oneof(fc.constant(undefined), fc.constant(undefined), segment, fc.constant("%E0%A4")),
      query: fc.oneof(fc.constant(""), fields, fc.constant("In=%FF&%=%")),
      headers,
      body: fc.oneof(document, runRequest, near(TRIGGER), fields, fc.uint8Array()),
    });
    await fc.assert(
      fc.asyncProperty(request, async ({ route: [method, pattern], odd, query, headers, body }) => {
        const known = pattern.includes("pipelines") ? "p" : pattern.includes("runs") ? runId : "t";
        const path = pattern.replace(/{\w+}/g, () => odd ?? known);
        await ask(api, method, `${path}?${query}`, method === "GET" ? undefined : body, headers);
        if (method === "GET" || !/^\/v1\/\w+\/{name}$/.test(pattern)) return;
        await api.store("p", sumOfSquares());
        await api.call("PUT", "/v1/triggers/t", TRIGGER);
      }),
      { ...RUNS, numRuns: RUNS.numRuns * 2 },
    );
  });
  assert(seen.size > 60, `Only ${seen.size} kinds of answer were seen`);
});
