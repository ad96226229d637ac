import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import { GraphError, Pipeline, provider, ValidationError } from "../../lib/mod.ts";
import { A, B, C, City, Rain } from "./support.ts";

const scale = provider({
  name: "scale",
  version: 2,
  inputs: { value: A },
  output: B,
  config: z.object({ by: z.number().default(10) }),
  run: ({ value }, { config }) => value * config.by,
});

Deno.test("provider() refuses options that make no sense, and names them", () => {
  const refused: [object, string][] = [
    [{ name: "a b" }, "no space"],
    [{ name: "a@1" }, 'no "@"'],
    [{ version: 0 }, "whole number from 1"],
    [{ run: undefined }, '"run" must be a function'],
    [{ output: "B" }, "The output of p@1 must be a key made by key() or genericKey().of()"],
    [{ inputs: { rain: Rain } }, "fill its places with Rain.of"],
    [{ inputs: { rain: Rain.of(City) } }, "the type variable City is unbound"],
    [{ config: { by: 2 } }, "wire({ config })"],
    [{ cache: { ttlSeconds: 0 } }, '"cache" must be'],
    [{ retry: 0 }, "whole number of attempts"],
    [{ retry: { attempts: 2, delayMs: -1 } }, '"retry" needs waits'],
    [{ timeoutMs: Infinity }, '"timeoutMs" must be'],
  ];
  for (const [options, message] of refused) {
    const make = () => provider({ name: "p", output: B, run: () => 1, ...options });
    assertThrows(make, GraphError, message);
  }
});

Deno.test("a provider tells its name, version and description, however it is wired", () => {
  const made = provider({ name: "p", version: 2, description: "Adds", output: A, run: () => 1 });
  const { id, name, version, description } = made.wire({ output: B });
  assertEquals([id, name, version, description], ["p@2", "p", 2, "Adds"]);
});

Deno.test("wire() uses one provider twice, with other keys and another config", async () => {
  const again = scale.wire({ inputs: { value: B }, output: C, config: { by: 3 } });
  assertEquals(await new Pipeline([scale, again]).set(A, 2).compute([B, C]), [20, 60]);
  assertEquals([again.id, again.config, scale.config], ["scale@2", { by: 3 }, undefined]);
});

Deno.test("wire() refuses an unknown input and a bad config", () => {
  const inputs = { valeu: A } as never;
  assertThrows(() => scale.wire({ inputs }), GraphError, 'did you mean "value"');
  const error = assertThrows(() => scale.wire({ config: { by: "3" as never } }), ValidationError);
  assertEquals(error.issues.map(({ pointer }) => pointer), ["/by"]);
});

Deno.test("a config that is needed and absent is reported as absent", async () => {
  const needs = (config: z.ZodType) => provider({ name: "p", output: B, config, run: () => 1 });
  for (const config of [z.number(), z.object({ by: z.number() })]) {
    const compute = () => new Pipeline([needs(config)]).compute(B);
    await assertRejects(compute, ValidationError, "expected number, received undefined");
  }
});

Deno.test("a provider keeps its inputs when the object that listed them changes", async () => {
  const inputs = { value: A };
  const copy = provider({ name: "copy", inputs, output: B, run: ({ value }) => value });
  inputs.value = C;
  assertEquals(await new Pipeline([copy]).set(A, 1).compute(B), 1);
});
