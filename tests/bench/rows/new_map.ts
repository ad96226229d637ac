/** A map of cheap elements over HTTP: a list that is all new, and then that list with one more. */
import { assertEquals } from "@std/assert";
import { toDocument } from "@edgeline/edgeline";
import { mapOf, step } from "../lattice.ts";
import { figure, median, report, timed } from "../measure.ts";
import { startServer } from "../processes.ts";

const ELEMENTS = 100_000;
const [WARM_UP, TURNS] = [1, 5];

await using server = await startServer("edgeline");
const { pipeline, Results } = mapOf(0);
await server.call("PUT", "/v1/pipelines/map", JSON.stringify(toDocument(pipeline, Results)));

async function run(List: number[], cache: string, executed: number): Promise<number> {
  const body = JSON.stringify({ params: { List }, cache });
  const { ms, value } = await timed(() => server.call("POST", "/v1/pipelines/map/runs", body));
  assertEquals([value.executed, value.outputs.Results], [executed, List.map((a) => step({ a }))]);
  return ms;
}

const times = { fresh: [] as number[], inserted: [] as number[], uncached: [] as number[] };
for (let turn = 0; turn < WARM_UP + TURNS; turn++) {
  const list = Array.from({ length: ELEMENTS }, (_, index) => turn * ELEMENTS + index);
  times.fresh.push(await run(list, "use", ELEMENTS));
  times.uncached.push(await run(list.map((a) => a + 0.5), "off", ELEMENTS));
  times.inserted.push(await run(list.toSpliced(ELEMENTS / 3, 0, -1 - turn), "use", 1));
}

const [fresh, inserted, uncached] = Object.values(times).map((all) => median(all.slice(WARM_UP)));
for (
  const [work, ms, atMost] of [
    ["A map of 100,000 new elements", fresh, 5],
    ["The same list with one element inserted", inserted, 2],
  ] as const
) {
  const figures = [figure(ms, "ms"), figure(uncached, "ms")];
  report({
    work,
    against: "the cache off",
    figures,
    result: ms / uncached,
    unit: "× time",
    atMost,
  });
}
