/** Does one kind of work at one size, and prints what each phase cost. See `growth.ts`. */
import { resourceUsage } from "node:process";
import { assertEquals } from "@std/assert";
import { type AnyKey, key, type Pipeline, provider, toDocument } from "@edgeline/edgeline";
import type { Cost } from "../growth.ts";
import { documentOf, lattice, mapOf, outputsOf, registry } from "../lattice.ts";
import { race, timed } from "../measure.ts";

const [name, size] = [Deno.args[0], Number(Deno.args[1])];
const { gc } = globalThis as unknown as { gc(): void };

function print(cost: Cost): void {
  console.log(JSON.stringify(cost));
}

function heapMegabytes(): number {
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  return (heapUsed + external) / 1e6;
}

interface Computation {
  build(): { pipeline: Pipeline; targets: AnyKey[] };
  expected: unknown;
}

/** The growth of the live heap from before the pipeline is built to its run's last task. */
async function heapOf({ build }: Computation): Promise<number> {
  const before = heapMegabytes();
  const { pipeline, targets } = build();
  const Heap = key<number>("Heap");
  const inputs = Object.fromEntries(targets.map((target) => [target.name, target]));
  pipeline.insert(provider({ name: "heap", inputs, output: Heap, run: heapMegabytes }));
  const [heap] = await pipeline.compute([Heap, ...targets]);
  return heap - before;
}

async function inLibrary(workPerTurn: number, computationOf: (size: number) => Computation) {
  const computation = computationOf(size);
  await heapOf(computationOf(100));
  const megabytes = await heapOf(computation);
  const compute = () => {
    const { pipeline, targets } = computation.build();
    return pipeline.compute(targets);
  };
  // A turn does as much work at either size, so that both pay for collecting their garbage.
  const turns = { warmUp: 2, turns: 5, calls: workPerTurn / size };
  const [ms] = await race([compute, () => computation.expected], turns);
  print({ phase: "uncached", ms, megabytes });
}

interface Request {
  document: unknown;
  params?: unknown;
  outputs: unknown;
}

/** Memory is the peak of the resident set, above where it stood after a small warm-up. */
async function overHttp(requestOf: (size: number) => Request) {
  const { serve } = await import("@edgeline/edgeline/local");
  const { tempDir } = await import("../../support/system.ts");
  const { clientOf } = await import("../processes.ts");
  await using folder = await tempDir();
  const variables = { PORT: "0", DATABASE_URL: `file:${folder.path}/bench.db` };
  await using server = await serve({ registry, variables, log: false, signals: false });
  const client = clientOf(server.url);

  async function* phases(name: string, { document, params, outputs }: Request) {
    const path = `/v1/pipelines/${name}`;
    const run = async (cache: string) => {
      const body = JSON.stringify({ params, cache });
      const { ms, value } = await timed(() => client.call("POST", `${path}/runs`, body));
      assertEquals(value.outputs, outputs);
      return { ms, executed: value.executed };
    };
    const text = JSON.stringify(document);
    const stored = await timed(() => client.call("PUT", path, text));
    yield { phase: "stored and run uncached", ms: stored.ms + (await run("off")).ms, grows: true };
    yield { phase: "filling the cache", ms: (await run("use")).ms, grows: true };
    const { ms, executed } = await run("use");
    assertEquals(executed, 0);
    yield { phase: "from the cache", ms, grows: false };
  }

  await Array.fromAsync(phases("warm-up", requestOf(200)));
  const request = requestOf(size);
  gc();
  const before = Deno.memoryUsage().rss;
  for await (const { phase, ms, grows } of phases("measured", request)) {
    const megabytes = (resourceUsage().maxRSS * 1024 - before) / 1e6;
    print({ phase, ms, ...(grows && { megabytes }) });
  }
}

const WORK: Record<string, () => Promise<void>> = {
  elements: () =>
    inLibrary(1_000_000, (length) => {
      const { pipeline, List, Results, list, results } = mapOf(length);
      const build = () => ({ pipeline: pipeline.copy().set(List, [...list]), targets: [Results] });
      return { build, expected: [results] };
    }),
  csv: () =>
    overHttp((rows) => {
      const lines = Array.from(
        { length: rows },
        (_, row) =>
          `${row},Station ${row % 97},2024-05-${10 + row % 20},${row % 50}.5,light rain\n`,
      );
      return {
        document: {
          format: 1,
          nodes: [
            { key: "Csv", kind: "parameter" },
            { key: "Rows", kind: "provider", provider: "csv.parse@1" },
            {
              key: "Count",
              kind: "provider",
              provider: "expr@1",
              config: { expr: "$count(rows)" },
            },
          ],
          edges: [
            { from: "Csv", to: "Rows", input: "text" },
            { from: "Rows", to: "Count", input: "rows" },
          ],
          outputs: ["Count"],
        },
        params: { Csv: `id,station,date,mm,weather\n${lines.join("")}` },
        outputs: { Count: rows },
      };
    }),
  document: () =>
    overHttp((nodes) => {
      const graph = lattice(nodes, 10);
      return { document: documentOf(graph), outputs: outputsOf(graph) };
    }),
  map: () =>
    overHttp((length) => {
      const { pipeline, Results, list, results } = mapOf(length);
      const document = toDocument(pipeline, Results);
      return { document, params: { List: list }, outputs: { Results: results } };
    }),
};

await WORK[name]();
