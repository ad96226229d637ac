/** The scheduler `restate` gives what the others give. */
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { genericKey, type Key, key, Pipeline, toDocument, typeVar } from "../../../lib/mod.ts";
import type { NodeReport } from "../../../lib/engine/report.ts";
import scilineCases from "../../fixtures/sciline/cases.json" with { type: "json" };
import { type Instance, type Model, randomGraph } from "../../graph/random_graph.ts";
import { SCHEDULER_CASES } from "../../engine/scheduler_cases.ts";
import { Api, type Json } from "../../support/api.ts";
import { documentOf, each, gather, node, type Part } from "./documents.ts";
import { apiRegistry } from "./providers.ts";
import { doings, sharedRig } from "./rig.ts";

const test = sharedRig();

for (const [place, { name, document, params, expected }] of SCHEDULER_CASES.entries()) {
  test(`Restate ${name}`, async (rig) => {
    await rig.store(`case-${place}`, document);
    for (const cache of ["off", "use", "use", "refresh"]) {
      const { outputs, executed, error } = await rig.agree(`case-${place}`, { params, cache });
      if ("outputs" in expected) {
        assertEquals(outputs, expected.outputs);
        if (cache === "off") assertEquals(executed, expected.executed);
      } else {
        assertEquals([error.node, error.element ?? {}], [expected.key, expected.element]);
        assertStringIncludes(error.message, expected.message);
      }
    }
    assertEquals(await rig.leftovers(), { pins: 0, texts: 0 });
  });
}

function scilineDocument(given: typeof scilineCases[number]) {
  const variables = new Map([typeVar("T", ["a", "b", "c"]), typeVar("U", ["x", "y"])]
    .map((variable) => [variable.name, variable]));
  const places: Record<string, string[] | undefined> = given.keys;
  const code = (name: string) => apiRegistry.providers.get(`${name}@1`)!;
  const keyOf = ([name, ...args]: string[]): Key<number> =>
    args.length === 0 ? key(name) : genericKey<number>(
      name,
      places[name]!.map((place) => variables.get(place)!),
    ).of(...args.map((arg) => variables.get(arg) ?? arg));

  const pipeline = new Pipeline(
    given.providers.map(({ salt, inputs, output }) =>
      code("fold").wire({
        inputs: Object.fromEntries(inputs.map((input, place) => [`in${place}`, keyOf(input)])),
        output: keyOf(output),
        config: { salt },
      })
    ),
  );
  given.params.forEach(({ key, value }) => pipeline.set(keyOf(key), value));
  const target = given.axes.reduce((item, { key: name, values }) => {
    const [axis, output] = [key<number>(name), key<number>(`${name}Sum`)];
    const [all, list] = [key<number[]>(`${name}Values`), key<number[]>(`${name}List`)];
    pipeline.set(all, values).each(axis, all).collect(list, item, { over: axis });
    pipeline.insert(code("sumOfSquares").wire({ inputs: { list }, output }));
    return output;
  }, keyOf(given.target));
  return toDocument(pipeline, target);
}

test("Restate gives sciline's value and call count in 30 cases", async (rig) => {
  assertEquals(scilineCases.length, 30);
  for (const [place, given] of scilineCases.entries()) {
    await rig.store("sciline", scilineDocument(given));
    const { outputs, nodes } = await rig.run("sciline", { cache: "off" });
    // The cases leave the reductions out of their count.
    const executed = (nodes as NodeReport[]).filter(({ provider }) => provider === "fold@1")
      .reduce((sum, node) => sum + node.executed, 0);
    const cached = await rig.run("sciline");
    assertEquals(
      [Object.values(outputs), executed, cached.outputs],
      [[given.value], given.calls, outputs],
      `case ${place}`,
    );
  }
});

const FOLDS = ["fold", "fold", "fold", "foldLong", "foldLong", "foldUncached", "foldTimed"];

/** Some of its nodes are uncached, have a lifetime, or give long values. */
function randomDocument(model: Model, target: Instance) {
  const nameOf = ({ family, at }: Instance): string => `F${family}${at}`;
  const needed = new Map([[nameOf(target), target]]);
  const parts: Part[] = [];
  const parameters: string[] = [];
  for (const [key, instance] of needed) {
    const step = model.stepOf(instance);
    const reads = model.readsOf(instance).map((read) => (needed.set(nameOf(read), read), read));
    const inputs = Object.fromEntries(reads.map((read, place) => [`in${place}`, nameOf(read)]));
    // Equal tasks in different steps may each be called, so no two nodes have the same salt.
    const salt = ("salt" in step ? step.salt : 0) * 1_000 + parts.length;
    if (step.kind === "value") {
      parameters.push(key);
      parts.push([{ key, kind: "parameter", value: step.value }]);
    } else if (step.kind === "alias") {
      parts.push([{ key, kind: "alias" }, { from: inputs.in0, to: key }]);
    } else if (step.kind === "fold") {
      parts.push(node(key, `${FOLDS[step.salt % FOLDS.length]}@1`, inputs, { salt }));
    } else if (step.kind === "each") {
      parts.push(node(`L${key}`, "list@1", inputs, { salt }), each(key, `L${key}`));
    } else {
      const over = nameOf({ ...step.over, at: step.over.at === "T" ? instance.at : step.over.at });
      parts.push(gather(`L${key}`, inputs.in0, over));
      parts.push(node(key, "fold@1", { list: `L${key}` }, { salt }));
    }
  }
  return { document: documentOf([nameOf(target)], parts), parameters };
}

test("Restate gives the naive scheduler's outputs, counts and reasons on random documents", async (rig) => {
  await using server = await rig.serve({ EDGELINE_RESTATE_STEPS: "1" });
  const narrow = new Api(server.url);
  const purge = () =>
    Promise.all([rig.api, rig.naive].map((api) => api.call("DELETE", "/v1/cache")));
  const tasksOf = ({ outputs, nodes }: Json) => [
    outputs,
    doings({ nodes }).map(({ executed, cached, ...node }) => [node, executed + cached]),
  ];
  let mapped = 0;
  await fc.assert(
    fc.asyncProperty(randomGraph, async ({ model, target }) => {
      const { document, parameters } = randomDocument(model, target);
      await rig.store("random", document);
      const { nodes, status } = await rig.agree("random", { cache: "off" });
      assertEquals(status, "succeeded");
      if (nodes.some(({ tasks }: { tasks: number }) => tasks > 1)) mapped++;
      const edits = parameters.slice(0, 2).map((key) => ({ [key]: 1_000 }));
      await purge();
      for (const params of [{}, {}, ...edits]) await rig.agree("random", { params }, narrow);
      // Two batches may each call a task that they have in common, which a single one calls once.
      await purge();
      for (const params of [{}, ...edits]) {
        const spread = await rig.run("random", { params });
        assertEquals(tasksOf(spread), tasksOf(await rig.run("random", { params }, rig.naive)));
      }
    }),
    { seed: 9, numRuns: Number(Deno.env.get("RANDOM_DOCUMENTS") ?? 30), endOnFailure: true },
  );
  assert(mapped >= 10, `Only ${mapped} documents had a map`);
  assertEquals(await rig.leftovers(), { pins: 0, texts: 0 });
});
