import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import * as z from "zod";
import {
  decorator,
  expr,
  fromSciline,
  GraphError,
  key,
  Pipeline,
  provider,
  Registry,
  type ScilineBindings,
  type ScilineGraph,
  toSciline,
  ValidationError,
} from "../../lib/mod.ts";
import sample from "../fixtures/sciline/graph.json" with { type: "json" };
import {
  A,
  B,
  C,
  Difference,
  difference,
  MinRain,
  names,
  plusOne,
  throughJson,
  WetDays,
  wetDays,
  withRain,
} from "../graph/support.ts";
import { leadsInto, mutationsOf } from "./mutations.ts";

const BOTH = [wetDays, difference];

/** Knows nothing of the sample's keys, so its arguments must be paired some other way. */
const minus = provider({
  name: "minus",
  inputs: { left: A, right: B },
  output: C,
  run: ({ left, right }) => left - right,
});

function compute(graph: unknown, bindings: ScilineBindings): Promise<number> {
  return withRain(fromSciline(graph, bindings)).compute(Difference);
}

/** The sample with a change to its JSON text. */
function edited(from: string, to: string): unknown {
  const text = JSON.stringify(sample);
  assertStringIncludes(text, from);
  return JSON.parse(text.replace(from, to));
}

function issuesIn(graph: unknown, bindings: ScilineBindings = BOTH): string[] {
  const { issues } = assertThrows(() => fromSciline(graph, bindings), ValidationError);
  return issues.map(({ pointer, detail }) => `${pointer} ${detail}`);
}

/** Every call as `result = function(arguments)`, which no choice of ids changes. */
function callsOf({ nodes, edges }: ScilineGraph): string[] {
  const label = (id: string) => nodes.find((node) => node.id === id)!.label;
  return nodes.flatMap((node) => {
    if (node.kind !== "function") return [];
    const args = [...Object.entries(node.args), ...Object.entries(node.kwargs)]
      .map(([name, id]) => `${name}: ${label(edges.find((edge) => edge.id === id)!.source)}`);
    const result = label(edges.find(({ source }) => source === node.id)!.target);
    return `${result} = ${node.function}(${args.join(", ")})`;
  });
}

Deno.test("fromSciline() imports sciline's own output, which computes 1", async () => {
  const forms: ScilineBindings[] = [BOTH, new Registry(BOTH), { wetDays, difference }, {
    "rain.wet_days": wetDays,
    "rain.difference": difference,
  }];
  for (const bindings of forms) assertEquals(await compute(sample, bindings), 1);
});

Deno.test("an imported graph has the schemas and defaults of the providers' keys", () => {
  const inputs = fromSciline(sample, BOTH).parameters().map(({ key, status }) =>
    `${key} ${status}`
  );
  assertEquals(inputs, ["Rain[Seattle] missing", "MinRain default", "Rain[NewYork] missing"]);
});

Deno.test("arguments are paired by key before position", async () => {
  assertEquals(await compute(edited('["13","15"]', '["15","13"]'), BOTH), 1);
});

Deno.test("arguments of other keys are paired by name, and a last one by elimination", async () => {
  const named = edited('["13","15"],"kwargs":{}', '["15"],"kwargs":{"left":"13"}');
  assertEquals(await compute(named, { wetDays, difference: minus }), 1);
});

Deno.test("arguments that nothing tells apart need a mapping, which the error spells", async () => {
  assertEquals(issuesIn(sample, { wetDays, difference: minus }), [
    '/nodes/7 Cannot bind "rain.difference" to minus@1: neither keys nor names tell which of ' +
    '"left", "right" takes "0: WetDays[Seattle]", "1: WetDays[NewYork]"; say so, as in ' +
    '{ "difference": { provider, inputs: {"0":"left"} } }',
  ]);
  for (const [input, value] of [["left", 1], ["right", -1]] as const) {
    const binding = { provider: minus, inputs: { 0: input } };
    assertEquals(await compute(sample, { wetDays, difference: binding }), value);
  }
});

Deno.test("a bound provider brings its config, and open inputs take any arguments", async () => {
  const formula = expr.wire({ config: { expr: "`0` * 10 + `1`" } });
  assertEquals(await compute(sample, { wetDays, difference: formula }), 21);
});

Deno.test("a binding that cannot work is reported at its function", () => {
  const later = provider({ name: "difference", version: 2, output: Difference, run: () => 0 });
  const refused: [ScilineBindings, string][] = [
    [[wetDays], 'No provider is bound to the function "rain.difference"'],
    [{ wetDays, diference: minus }, 'did you mean "diference"?'],
    [[...BOTH, later], 'any of "difference@1", "diff'],
    [{ wetDays, difference: { provider: minus, inputs: { 2: "left" } } }, 'no argument "2"'],
    [{ wetDays, difference: provider({ name: "none", output: A, run: () => 1 }) }, "no input for"],
    [{ wetDays, difference: { provider: minus, inputs: { 0: "lft" } } }, 'no input "lft"'],
    [{ wetDays, difference: { provider: minus, inputs: { 0: "left", 1: "left" } } }, '"left"'],
  ];
  for (const [bindings, detail] of refused) {
    const [issue] = issuesIn(sample, bindings);
    assert(issue.startsWith("/nodes/7"), issue);
    assertStringIncludes(issue, detail);
  }
  assertThrows(() => fromSciline(sample, { f: Math.abs } as never), GraphError, 'binding "f"');
  assertThrows(() => fromSciline(sample, wetDays as never), GraphError, "a list of providers");
});

Deno.test("a graph that does not add up is reported with a pointer into it", () => {
  const refused = [
    ['"directed":true', '"directed":false', "/directed"],
    ['"id":"6"', '"id":"2"', '/nodes/1/id Duplicate id "2"'],
    ['"threshold":"3"', '"threshold":"10"', "/nodes/0/kwargs/threshold It must be the id"],
    ['"source":"14"', '"source":"99"', '/edges/8/source There is no node with the id "99"'],
    ['"source":"14"', '"source":"12"', "/edges/8 An edge must join"],
    ['"target":"17"', '"target":"12"', '/edges/8 "WetDays[Seattle]" is the result of two'],
    [',"kwargs":{"threshold":"3"}', ',"kwargs":{}', "/edges/1 Its function lists it in neither"],
    ['"source":"4"', '"source":"17"', "/nodes/7/args/1 There is a cycle"],
    ['"label":"MinRain"', '"label":"Min]"', "/nodes/3/label Cannot make a key"],
  ];
  for (const [from, to, issue] of refused) {
    assertStringIncludes(issuesIn(edited(from, to))[0], issue);
  }
});

Deno.test("labels that are shared or nested still give each key a name", () => {
  const data = [["Raw", "a.Raw"], ["Raw", "b.Raw"], ["Box[dict[str, int], X]", "a.Box"]];
  const nodes = data.map(([label, type], id) => ({ id: `${id}`, kind: "data", label, type }));
  const pipeline = fromSciline({ directed: true, multigraph: false, nodes, edges: [] }, []);
  assertEquals(names(pipeline.keys()), ["a.Raw", "b.Raw", "Box[dict(str; int), X]"]);
});

Deno.test("toSciline() writes the fields of sciline's own output, and no others", () => {
  const exported = toSciline(withRain().plan(Difference));
  const shapes = (
    { nodes, edges, ...rest }: { nodes: object[]; edges: object[] },
  ) => [rest, ...[...nodes, ...edges].map((part) => Object.keys(part).join()).sort()];
  assertEquals(shapes(exported), shapes(sample));
  assertEquals(new Set([...exported.nodes, ...exported.edges].map(({ id }) => id)).size, 18);
  assertEquals(callsOf(exported), [
    "WetDays[Seattle] = wetDays@1(rain: Rain[Seattle], min: MinRain)",
    "WetDays[NewYork] = wetDays@1(rain: Rain[NewYork], min: MinRain)",
    "Difference = difference@1(west: WetDays[Seattle], east: WetDays[NewYork])",
  ]);
  assertThrows(() => toSciline(withRain() as never), GraphError, "pipeline.plan(targets)");
});

Deno.test("axes, aliases, configs and decorators survive the round trip", async () => {
  const [As, Bs, Out] = ["As", "Bs", "Out"].map((name) => key<number[]>(name));
  const negate = decorator({
    name: "negate",
    wrap: (run) => async (i, c) => -Number(await run(i, c)),
  });
  const pipeline = new Pipeline([expr.wire({ inputs: { A }, output: B, config: { expr: "A*2" } })])
    .each(A, As).collect(Bs, B, { over: A }).alias(Out, Bs).decorate(negate);
  const exported = throughJson(toSciline(pipeline.plan(Out)));
  assertEquals(callsOf(exported), [
    "A = edgeline.each(0: As)",
    "B = expr@1(A: A)",
    "Bs = edgeline.collect(0: B, over: A)",
    "Out = edgeline.alias(0: Bs)",
  ]);
  const imported = fromSciline(exported, new Registry([], { decorators: [negate] }));
  assertEquals(await imported.set(As, [1, 2]).compute(Out), [-2, -4]);
  assertEquals(issuesIn(exported, []), ['/decorators/0 There is no decorator "negate@1"']);
});

Deno.test("an export keeps its own wiring and config, not those of the bound provider", async () => {
  const swapped = difference.wire({
    inputs: { west: WetDays.of("NewYork"), east: WetDays.of("Seattle") },
  });
  assertEquals(
    await compute(toSciline(new Pipeline([wetDays, swapped]).plan(Difference)), BOTH),
    -1,
  );
  const config = z.number().default(1);
  const given = provider({ name: "given", output: A, config, run: (_, { config }) => config });
  const exported = toSciline(new Pipeline([given]).plan(A));
  assertEquals(await fromSciline(exported, [given.wire({ config: 2 })]).compute(A), 1);
});

Deno.test("another version does not stand in for the one that an export names", () => {
  const exported = toSciline(new Pipeline([plusOne(A, MinRain)]).plan(A));
  const newer = provider({
    name: "plusOne",
    version: 2,
    openInputs: true,
    output: A,
    run: () => 0,
  });
  assertStringIncludes(issuesIn(exported, [newer])[0], 'bound to the function "plusOne@1"');
});

Deno.test("a damaged graph either imports, or is a ValidationError that points into it", async () => {
  const registry = new Registry(BOTH);
  await fc.assert(
    fc.property(mutationsOf(sample), (graph) => {
      try {
        fromSciline(graph, registry);
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
        for (const { pointer } of error.issues) assert(leadsInto(graph, pointer), pointer);
      }
    }),
    { seed: 11, numRuns: 600 },
  );
});
