/**
 * A fast path for the commonest run: no cache, no axes, no scheduler, and nothing that
 * records, retries, checks or cancels a call. Its results are those of `evaluate.ts`.
 *
 * @module
 */
import { errorOf, type Inputs, isBare, isThenable } from "./call.ts";
import type { ProviderCall } from "./program.ts";
import type { Run } from "./run.ts";

/** Whether {@linkcode runPlain} can do a run that has no cache. */
export function isPlain(run: Run): boolean {
  const { program, settings, context } = run;
  return program.isPlain && settings.scheduler === undefined && isBare(run) &&
    program.providerNodes <= context.limits.tasks;
}

function inputsOf(
  { shape, names }: ProviderCall,
  from: readonly number[],
  values: unknown[],
): Inputs {
  const inputs: Inputs = { ...shape };
  // An engine speeds up an assignment that always sees one name, so the first two are unrolled.
  if (from.length > 0) inputs[names[0]] = values[from[0]];
  if (from.length > 1) inputs[names[1]] = values[from[1]];
  for (let place = 2; place < from.length; place++) inputs[names[place]] = values[from[place]];
  return inputs;
}

/** Returns the targets' values. Any other value is freed after its last use. */
export async function runPlain(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  const { context, program: { graph, calls, lastReaders } } = run;
  const values = new Array<unknown>(calls.length);
  graph.parameters.forEach(({ index }, place) => values[index] = parameters[place]);

  let next = 0;
  /** Goes on until the end, or until a provider has to be waited for. */
  function advance(): Promise<unknown> | undefined {
    for (let index = next; index < calls.length; index++) {
      const from = graph.nodes[index].inputs;
      const call = calls[index];
      next = index + 1;
      let result: unknown;
      if (call !== undefined) {
        const config = call.configured.parsed;
        const inputs = inputsOf(call, from, values);
        result = call.run(inputs, config === undefined ? context : { ...context, config });
      } else result = values[from.length === 0 ? index : from[0]];
      for (let place = 0; place < from.length; place++) {
        if (lastReaders[from[place]] === index) values[from[place]] = undefined;
      }
      if (call !== undefined && isThenable(result)) return Promise.resolve(result);
      values[index] = result;
    }
  }

  try {
    for (let pending = advance(); pending !== undefined; pending = advance()) {
      values[next - 1] = await pending;
    }
  } catch (cause) {
    throw errorOf(run, { node: graph.nodes[next - 1], cell: 0, cause, attempts: 1 });
  }
  return graph.targets.map(({ index }) => values[index]);
}
