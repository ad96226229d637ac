/**
 * What every scheduler must do with a stored pipeline, as data. The providers keep no
 * state, so the cases hold as well when each call is made by another process.
 *
 * @module
 */
import * as z from "zod";
import {
  type AnyProvider,
  type DocumentEdge,
  type DocumentNode,
  key,
  type PipelineDocument,
  provider,
} from "../../lib/mod.ts";

/** A document, the parameters of one run, and how that run must end. */
export interface SchedulerCase {
  /** The promise that it tests. */
  readonly name: string;
  readonly document: PipelineDocument;
  readonly params?: Readonly<Record<string, unknown>>;
  readonly expected:
    | { readonly outputs: Record<string, unknown>; readonly executed: number }
    | {
      /** The node at fault. */
      readonly key: string;
      readonly element: Record<string, number>;
      /** Part of the message. */
      readonly message: string;
    };
}

const X = key<number>("X");
const Y = key<number>("Y");

/** Beside the built-ins, the code that the cases refer to. */
export const CASE_PROVIDERS: readonly AnyProvider[] = [
  provider({
    name: "flaky",
    output: Y,
    config: z.object({ failures: z.number() }),
    retry: { attempts: 3, delayMs: 1 },
    run(_, { attempt, config }) {
      if (attempt <= config.failures) throw new Error(`failure ${attempt}`);
      return attempt;
    },
  }),
  provider({
    name: "hangs",
    output: Y,
    config: z.object({ times: z.number() }),
    retry: { attempts: 2, delayMs: 1 },
    timeoutMs: 20,
    run: (_, { attempt, config }) => attempt > config.times ? attempt : new Promise(() => {}),
  }),
  provider({
    name: "waits",
    inputs: { ms: X },
    output: Y,
    run: ({ ms }) => new Promise((resolve) => setTimeout(() => resolve(ms), ms)),
  }),
  provider({
    name: "positive",
    inputs: { x: X },
    output: Y,
    run(inputs) {
      if (inputs.x < 0) throw new Error("it is negative");
      return inputs.x;
    },
  }),
];

interface Part {
  node: DocumentNode;
  edges: DocumentEdge[];
}

function parameter(key: string): Part {
  return { node: { key, kind: "parameter" }, edges: [] };
}

function call(
  key: string,
  provider: string,
  inputs: Record<string, string>,
  config?: object,
): Part {
  return {
    node: { key, kind: "provider", provider, ...(config && { config }) },
    edges: Object.entries(inputs).map(([input, from]) => ({ from, to: key, input })),
  };
}

/** Each input has the name of its key. */
function expr(key: string, expr: string, ...inputs: string[]): Part {
  return call(key, "expr@1", Object.fromEntries(inputs.map((name) => [name, name])), { expr });
}

function link(key: string, kind: "each" | "alias" | "try", from: string): Part {
  return { node: { key, kind }, edges: [{ from, to: key }] };
}

function collect(key: string, from: string, over: string): Part {
  return { node: { key, kind: "collect", over }, edges: [{ from, to: key }] };
}

function document(outputs: string[], ...parts: Part[]): PipelineDocument {
  const [nodes, edges] = [parts.map(({ node }) => node), parts.flatMap(({ edges }) => edges)];
  return { format: 1, nodes, edges, outputs };
}

const diamond = document(
  ["D", "B"],
  parameter("A"),
  expr("B", "A + 1", "A"),
  expr("L", "B * 2", "B"),
  expr("R", "B * 3", "B"),
  expr("D", "L + R", "L", "R"),
  expr("Unasked", "A", "A"),
);

const grid = document(
  ["Table"],
  parameter("Xs"),
  parameter("Ys"),
  link("X", "each", "Xs"),
  link("Y", "each", "Ys"),
  expr("Tens", "X * 10", "X"),
  expr("Cell", "Tens + Y", "Tens", "Y"),
  collect("Row", "Cell", "Y"),
  collect("Table", "Row", "X"),
);

const nested = document(
  ["All"],
  parameter("Lists"),
  link("List", "each", "Lists"),
  link("Item", "each", "List"),
  call("Checked", "positive@1", { x: "Item" }),
  collect("Items", "Checked", "Item"),
  collect("All", "Items", "List"),
);

const tried = [
  parameter("Lists"),
  link("List", "each", "Lists"),
  link("Item", "each", "List"),
  call("Checked", "positive@1", { x: "Item" }),
  expr("Double", "Checked * 2", "Checked"),
  link("Outcome", "try", "Double"),
  expr("Shown", "Outcome.ok ? Outcome.value : Outcome.error.node", "Outcome"),
  collect("Row", "Shown", "Item"),
  link("RowOutcome", "try", "Row"),
  expr("RowShown", "RowOutcome.ok ? RowOutcome.value : RowOutcome.error.node", "RowOutcome"),
  collect("Rows", "RowShown", "List"),
  collect("Doubles", "Double", "Item"),
  collect("AllDoubles", "Doubles", "List"),
  link("Whole", "try", "AllDoubles"),
  collect("UntriedRows", "Row", "List"),
];

/** The cases. `executed` is the count of a run without a cache. */
export const SCHEDULER_CASES: readonly SchedulerCase[] = [
  {
    name: "computes a shared input once, and only what the outputs need",
    document: diamond,
    params: { A: 1 },
    expected: { outputs: { D: 10, B: 2 }, executed: 4 },
  },
  {
    name: "continues from an intermediate value",
    document: diamond,
    params: { B: 10 },
    expected: { outputs: { D: 50, B: 10 }, executed: 3 },
  },
  {
    name: "passes null through an alias, with nothing to call",
    document: document(["A", "B"], parameter("A"), link("B", "alias", "A")),
    params: { A: null },
    expected: { outputs: { A: null, B: null }, executed: 0 },
  },
  {
    name: "runs a node of a grid once for each combination of its own axes",
    document: grid,
    params: { Xs: [1, 2], Ys: [3, 4, 5] },
    expected: { outputs: { Table: [[13, 14, 15], [23, 24, 25]] }, executed: 8 },
  },
  {
    name: "keeps the rows of a grid whose inner axis is empty",
    document: grid,
    params: { Xs: [1, 2], Ys: [] },
    expected: { outputs: { Table: [[], []] }, executed: 2 },
  },
  {
    name: "collects an empty list to []",
    document: nested,
    params: { Lists: [] },
    expected: { outputs: { All: [] }, executed: 0 },
  },
  {
    name: "keeps the shape of ragged lists",
    document: nested,
    params: { Lists: [[1, 2], [], [3]] },
    expected: { outputs: { All: [[1, 2], [], [3]] }, executed: 3 },
  },
  {
    name: "expands a computed list, and joins its reduction to its elements again",
    document: document(
      ["Shares"],
      parameter("N"),
      expr("Xs", "[1..N]", "N"),
      link("X", "each", "Xs"),
      collect("Again", "X", "X"),
      expr("Sum", "$sum(Again)", "Again"),
      expr("Share", "X / Sum", "X", "Sum"),
      collect("Shares", "Share", "X"),
    ),
    params: { N: 4 },
    expected: { outputs: { Shares: [0.1, 0.2, 0.3, 0.4] }, executed: 6 },
  },
  {
    name: "collects in the order of the list, not of finishing",
    document: document(
      ["Waits"],
      parameter("Times"),
      link("Time", "each", "Times"),
      call("Wait", "waits@1", { ms: "Time" }),
      collect("Waits", "Wait", "Time"),
    ),
    params: { Times: [15, 0, 5] },
    expected: { outputs: { Waits: [15, 0, 5] }, executed: 3 },
  },
  {
    name: "names the node and the element that failed",
    document: nested,
    params: { Lists: [[1], [2, 3, -4]] },
    expected: {
      key: "Checked",
      element: { List: 1, Item: 2 },
      message: '"Checked" at List[1], Item[2] = -4: it is negative',
    },
  },
  {
    name: "names the element that is no list",
    document: nested,
    params: { Lists: [[1], "text"] },
    expected: { key: "Item", element: { List: 1 }, message: "it must be an array" },
  },
  {
    name: "catches a failure for each element, and calls nothing that would read it",
    document: document(["Rows"], ...tried),
    params: { Lists: [[1, -2, 3], "text", [5]] },
    expected: { outputs: { Rows: [[2, "Checked", 6], "Item", [10]] }, executed: 14 },
  },
  {
    name: "catches the first failure of a collected list",
    document: document(["Whole"], ...tried),
    params: { Lists: [[1], [-2], "text"] },
    expected: {
      outputs: { Whole: { ok: false, error: { node: "Checked", message: "it is negative" } } },
      executed: 3,
    },
  },
  {
    name: "fails for what a target also needs without a try",
    document: document(["Rows", "AllDoubles"], ...tried),
    params: { Lists: [[1, -2]] },
    expected: { key: "Checked", element: { List: 0, Item: 1 }, message: "it is negative" },
  },
  {
    name: "does not catch a list's failure on that list's own axis",
    document: document(["UntriedRows"], ...tried),
    params: { Lists: [[1], "text"] },
    expected: { key: "Item", element: { List: 1 }, message: "it must be an array" },
  },
  {
    name: "catches a failure after its retries, below a node that it leaves uncalled",
    document: document(
      ["Outcome"],
      call("Y", "flaky@1", {}, { failures: 3 }),
      expr("Z", "Y + 1", "Y"),
      link("Outcome", "try", "Z"),
    ),
    expected: {
      outputs: { Outcome: { ok: false, error: { node: "Y", message: "failure 3" } } },
      executed: 3,
    },
  },
  {
    name: "retries a failed call",
    document: document(["Y"], call("Y", "flaky@1", {}, { failures: 2 })),
    expected: { outputs: { Y: 3 }, executed: 3 },
  },
  {
    name: "gives the last error when the attempts run out",
    document: document(["Y"], call("Y", "flaky@1", {}, { failures: 3 })),
    expected: { key: "Y", element: {}, message: "after 3 attempts: failure 3" },
  },
  {
    name: "retries a call that timed out",
    document: document(["Y"], call("Y", "hangs@1", {}, { times: 1 })),
    expected: { outputs: { Y: 2 }, executed: 2 },
  },
  {
    name: "fails a call that never settles",
    document: document(["Y"], call("Y", "hangs@1", {}, { times: 2 })),
    expected: { key: "Y", element: {}, message: "it timed out after 20 ms" },
  },
];
