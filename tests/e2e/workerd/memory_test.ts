/** With the default limits, large input is run or refused, and the isolate lives. */
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { expressions, mapOf, range } from "../../functions/platforms/documents.ts";
import type { Api, Json } from "../../support/api.ts";
import { deliver, putTrigger } from "../../support/deliveries.ts";
import { withSmallHeap } from "./small_heap.ts";
import { build } from "./workerd.ts";

const built = await build();
/** Just under the limits `bodyBytes` and `objects`. */
const [BYTES, OBJECTS] = [6_290_000, 99_990];

const [SECRET_NAME, SECRET] = ["EDGELINE_SECRET_HOOK", "the secret of the hook"];

const ECHO = expressions("x");
const COUNT_ROWS: Json = expressions("x", "$count(x)");
COUNT_ROWS.nodes[1] = { key: "S0", kind: "provider", provider: "csv.parse@1" };
COUNT_ROWS.edges[0].input = "text";
const MAP: Json = mapOf("expr@1", "x");
MAP.nodes[2].config = { expr: "{ 'n': x }" };
const REPEAT = expressions("($text := $pad('€', 1000); [1..x].$text)");

function records(count: number): object[] {
  return range(count).map((id) => ({
    id,
    city: `Town ${id % 99}`,
    mm: id % 30,
    day: "2024-05-01",
  }));
}

function csvOf(rows: number, line: string): string {
  return `${line.split(",").map((_, at) => `c${at}`)}${`\n${line}`.repeat(rows)}`;
}

/** A document, its parameter, and the status with the limit that the answer names. */
const TRIALS: Record<string, [object, () => unknown, number, string?]> = {
  "a text of two bytes a character": [ECHO, () => "€".padEnd(BYTES), 200],
  "a million numbers": [ECHO, () => Array(1_000_000).fill(12.25), 200],
  "records": [ECHO, () => records(OBJECTS), 200],
  "objects that each have another key": [
    ECHO,
    () => range(OBJECTS).map((n) => ({ [`k${n}`]: 1 })),
    200,
  ],
  "a CSV of readings": [
    COUNT_ROWS,
    () => csvOf(OBJECTS, "Seattle,2024-05-01,2.5,12.5,-3.5,4.7,drizzle,north"),
    200,
  ],
  "a CSV of digits": [COUNT_ROWS, () => csvOf(OBJECTS, range(30).fill(1).join()), 200],
  "a map": [MAP, () => range(49_990), 200],
  "a long result": [REPEAT, () => 8_000, 200],
  "24 MB of records": [ECHO, () => records(400_000), 413, "bodyBytes"],
  "two million empty objects": [ECHO, () => Array(2_000_000).fill({}), 422, "objects"],
  "a CSV of a million rows": [COUNT_ROWS, () => csvOf(1_200_000, "1,2"), 424, "objects"],
  "a map over 500,000 elements": [MAP, () => range(500_000), 422, "tasks"],
  "a result of three million parts": [ECHO, () => Array(BYTES / 2).fill(1), 422, "outputBytes"],
  "a result of 90 MB": [REPEAT, () => 90_000, 424, "outputBytes"],
};

async function run(api: Api, document: object, In: unknown): Promise<[number, string?]> {
  await api.store("large", document);
  const { status, body } = await api.call("POST", "/v1/pipelines/large/runs", { params: { In } });
  return [status, body.limit];
}

Deno.test("one isolate lives through the largest inputs, and refuses larger ones", async (t) => {
  await using worker = await withSmallHeap(built, { [SECRET_NAME]: SECRET });
  for (const [name, [document, make, status, limit]] of Object.entries(TRIALS)) {
    await t.step(name, async () => {
      assertEquals(await run(worker.api, document, make()), [status, limit]);
    });
  }

  await t.step("deliveries of records, and of too many objects", async () => {
    const { api } = worker;
    await api.store("large", ECHO);
    const sender = { scheme: "github", secret: SECRET } as const;
    const trigger = { ...sender, secret: SECRET_NAME, pipeline: "large", params: { In: "body" } };
    await putTrigger(api, "hook", trigger);
    const taken = await deliver(api, "hook", { ...sender, id: "a", body: records(OBJECTS) });
    assertEquals((await api.ended(taken.body.run)).outputs.Out.length, OBJECTS);
    const body = Array(2_000_000).fill({});
    assertStringIncludes(
      (await deliver(api, "hook", { ...sender, id: "b", body })).text,
      "objects",
    );
  });
});

Deno.test("with a server's limits, the same isolate runs out of memory", async () => {
  await using worker = await withSmallHeap(built, { EDGELINE_MAX_OBJECTS: "10000000" });
  await assertRejects(() => run(worker.api, ECHO, Array(2_000_000).fill({})), TypeError);
});
