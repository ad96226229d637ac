import { assert, assertEquals, assertLessOrEqual } from "@std/assert";
import { serve } from "../../functions/platforms/local.ts";
import { readSettings } from "../../functions/settings.ts";
import { DEFAULT_LIMITS, type Limits, limitVariable } from "../../lib/limits.ts";
import { echo, formulas, ladder, sumOfSquares } from "../contract/documents.ts";
import { assertMistakes, assertProblem } from "../contract/problems.ts";
import { type Answer, Api, TOKEN } from "../support/api.ts";
import { testApp } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";

async function runOnce(api: Api, document: unknown, params: object = {}): Promise<Answer> {
  await api.store("p", document);
  return api.call("POST", "/v1/pipelines/p/runs", { params });
}

function nest(levels: number): unknown {
  return JSON.parse("[".repeat(levels) + "]".repeat(levels));
}

interface Trial {
  max: number;
  /** The status past the limit. */
  status: number;
  /** The smallest size that is refused, if that is not one more than `max`. */
  past?: number;
  /** Asks for something of a size. */
  ask(api: Api, size: number): Promise<Answer>;
}

const TRIALS: Record<keyof Limits, Trial> = {
  bodyBytes: {
    max: 2_000,
    status: 413,
    ask: (api, size) => api.call("PUT", "/v1/pipelines/p", JSON.stringify(ladder(1)).padEnd(size)),
  },
  nesting: {
    max: 10,
    status: 422,
    ask: (api, size) => runOnce(api, echo({ In: {} }), { In: nest(size - 2) }),
  },
  objects: {
    max: 50,
    status: 422,
    ask: (api, size) => runOnce(api, echo({ In: {} }), { In: Array(size - 3).fill({ a: '"[{' }) }),
  },
  nodes: {
    max: 5,
    status: 422,
    ask: (api, size) => api.call("PUT", "/v1/pipelines/p", ladder(size - 1)),
  },
  tasks: {
    max: 20,
    status: 422,
    ask: (api, size) => runOnce(api, sumOfSquares(), { In: Array(size - 1).fill(size) }),
  },
  outputBytes: {
    max: 1_000,
    status: 422,
    ask: (api, size) => runOnce(api, echo({ In: {} }), { In: "x".repeat(size - 2) }),
  },
  expressionSteps: {
    max: 1_000,
    status: 424,
    past: 100_000,
    ask: (api, size) => runOnce(api, formulas({}, { Out: [`$sum([1..${size / 100}].($ * 2))`] })),
  },
  failedSignIns: {
    max: 3,
    status: 429,
    async ask(api, size) {
      for (let guess = 1; guess < size; guess++) {
        await api.call("GET", "/v1/runs", undefined, { authorization: `Bearer ${guess}` });
      }
      return api.get("/v1/runs");
    },
  },
};

for (const [limit, { max, status, past = max + 1, ask }] of Object.entries(TRIALS)) {
  const variable = limitVariable(limit as keyof Limits);
  systemTest(`${variable} sets the limit ${limit}, which the answer past it names`, async () => {
    await using edgeline = await testApp(readSettings({ [variable]: `${max}` }).app);
    const { api } = edgeline;
    const within = await ask(api, max);
    assert(within.status < 300, within.text);
    assertEquals(assertProblem(await ask(api, past), status, variable, `${max}`).limit, limit);
    assertEquals((await api.get("/health")).status, 200);
  });
}

systemTest("a body of no declared length is cut off as it streams, over a socket", async () => {
  await using folder = await tempDir();
  await using server = await serve({
    variables: {
      PORT: "0",
      DATABASE_URL: `${folder.path}/edgeline.db`,
      EDGELINE_TOKEN: TOKEN,
      EDGELINE_MAX_BODY_BYTES: "1000",
    },
    signals: false,
    log: false,
  });
  const head = `PUT /v1/pipelines/p HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${TOKEN}`;
  // Neither body ever ends, so an answer shows that the server did not wait for it.
  const starts = [
    `Transfer-Encoding: chunked\r\n\r\n${`258\r\n${" ".repeat(600)}\r\n`.repeat(2)}`,
    "Content-Length: 1001\r\n\r\n{",
  ];
  for (const start of starts) {
    using socket = await Deno.connect({ hostname: "127.0.0.1", port: +new URL(server.url).port });
    await socket.write(new TextEncoder().encode(`${head}\r\n${start}`));
    const reply = new Uint8Array(12);
    await socket.read(reply);
    assertEquals(new TextDecoder().decode(reply), "HTTP/1.1 413");
  }
  assertEquals(await new Api(server.url).store("p", ladder(1)), 1);
});

systemTest("a grid past the limit on tasks is refused before any of it runs", async () => {
  await using edgeline = await testApp();
  const document = formulas({ List: {} }, { Cell: ["A * B", "A", "B"] });
  document.nodes.push(
    ...["A", "B"].map((key) => ({ key, kind: "each" as const })),
    { key: "Row", kind: "collect", over: "B" },
    { key: "Grid", kind: "collect", over: "A" },
  );
  const links = [["List", "A"], ["List", "B"], ["Cell", "Row"], ["Row", "Grid"]];
  document.edges.push(...links.map(([from, to]) => ({ from, to })));
  const List = Array.from({ length: 50_000 }, (_, place) => place);
  const answer = await runOnce(edgeline.api, { ...document, outputs: ["Grid"] }, { List });
  const { run } = assertProblem(answer, 422, "EDGELINE_MAX_TASKS");
  assertEquals((await edgeline.api.get(`/v1/runs/${run}`)).body.executed, 0);
});

systemTest("an endless expression fails its run, under the default limits", async () => {
  await using edgeline = await testApp();
  const endless = formulas({}, { Out: ["($loop := function($n) { $loop($n + 1) }; $loop(0))"] });
  assertEquals(assertProblem(await runOnce(edgeline.api, endless), 424).limit, "expressionSteps");
});

systemTest("the fixed limits are named, and an answer to much input stays short", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  await api.store("p", ladder(1));
  const post = (body: unknown) => api.call("POST", "/v1/pipelines/p/runs", body);
  assertMistakes(await post({ targets: Array(1_001).fill("N1") }), { "/targets": "1000" });
  const fields = (count: number) =>
    new URLSearchParams(Array.from({ length: count }, (_, place) => [`F${place}`, "1"]));
  assertProblem(await post(fields(100_001)), 400, "100");
  assertProblem(await post(fields(5_000)), 422, "5000 of the names");
  const { errors } = assertProblem(await post({ targets: Array(1_000).fill("N2") }), 422);
  assertEquals([errors.length, errors[100].detail], [101, "There are 900 more mistakes"]);
  assertLessOrEqual((await post({ params: { ["x".repeat(100_000)]: 1 } })).text.length, 10_000);
});

systemTest("a node on more than 64 axes is refused", async () => {
  await using edgeline = await testApp();
  const axes = Array.from({ length: 65 }, (_, place) => `A${place}`);
  const document = formulas({ List: {} }, { Cell: ["1", ...axes] });
  document.nodes.push(...axes.map((key) => ({ key, kind: "each" as const })));
  document.edges.push(...axes.map((to) => ({ from: "List", to })));
  assertProblem(await edgeline.api.call("PUT", "/v1/pipelines/p", document), 422, "64");
});

systemTest("docs/limits.md has each limit with its variable and default", async () => {
  const rows = (await Deno.readTextFile(new URL("../../docs/limits.md", import.meta.url)))
    .replaceAll(",", "").split("\n");
  for (const [limit, max] of Object.entries(DEFAULT_LIMITS)) {
    const parts = [`\`${limit}\``, limitVariable(limit as keyof Limits), ` ${max} `];
    assert(rows.some((row) => parts.every((part) => row.includes(part))), limit);
  }
});

systemTest("an option of serve() leaves the variables that it does not name in force", async () => {
  await using server = await serve({
    variables: {
      PORT: "0",
      DATABASE_URL: ":memory:",
      EDGELINE_TOKEN: TOKEN,
      EDGELINE_MAX_NODES: "7",
    },
    limits: { tasks: 9 },
    token: undefined,
    signals: false,
    log: false,
  });
  const { nodes, tasks } = server.app.service.limits;
  assertEquals([nodes, tasks, server.hasToken], [7, 9, true]);
});
