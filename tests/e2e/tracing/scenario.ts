import { trace } from "@opentelemetry/api";
import { assert, assertEquals } from "@std/assert";
import {
  ConcurrentScheduler,
  key,
  MemoryCache,
  Pipeline,
  provider,
  tracingHooks,
} from "../../../lib/pipeline/mod.ts";

/** A span as a collector has it. */
export interface Exported {
  id: string;
  parent?: string;
  name: string;
  startMs: number;
  endMs: number;
  isError: boolean;
  attributes: Record<string, unknown>;
}

/**
 * Two requests at once, one of which fails, and then a cached one.
 *
 * Cities -> each City -> Rain -> Rains -> Total
 */
export async function play(): Promise<void> {
  const tracer = trace.getTracer("scenario");
  const [Cities, City] = [key<string[]>("Cities"), key<string>("City")];
  const [Rain, Rains, Total] = [key<number>("Rain"), key<number[]>("Rains"), key<number>("Total")];
  const rain = provider({
    name: "rain",
    inputs: { city: City },
    output: Rain,
    async run({ city }): Promise<number> {
      await new Promise((resolve) => setTimeout(resolve, 5));
      tracer.startSpan("query").end();
      if (city === "Atlantis") throw new Error("no such city");
      return city.length;
    },
  });
  const total = provider({
    name: "total",
    inputs: { rains: Rains },
    output: Total,
    run: ({ rains }) => rains.reduce((sum, one) => sum + one),
  });
  const pipeline = new Pipeline([rain, total], { hooks: tracingHooks(tracer) })
    .each(City, Cities).collect(Rains, Rain, { over: City });
  const options = { cache: new MemoryCache(), scheduler: new ConcurrentScheduler() };
  const request = (name: string, cities: string[]): Promise<unknown> =>
    tracer.startActiveSpan(
      name,
      (span) =>
        pipeline.compute(Total, { ...options, params: [Cities.is(cities)] })
          .catch(() => {}).finally(() => span.end()),
    );
  await Promise.all([request("fresh", ["Oslo", "Quito"]), request("failing", ["Atlantis"])]);
  await request("repeated", ["Oslo", "Quito"]);
}

/** Checks what {@linkcode play} exported. */
export function checkSpans(spans: readonly Exported[]): void {
  const parentOf = (span: Exported): Exported | undefined =>
    spans.find(({ id }) => id === span.parent);
  const pathOf = (span?: Exported): string => span ? `${pathOf(parentOf(span))}/${span.name}` : "";
  const at = (path: string): Exported => spans.find((span) => pathOf(span) === path)!;
  assertEquals(spans.map((span) => pathOf(span) + (span.isError ? " (error)" : "")).sort(), [
    "/failing",
    "/failing/edgeline.run (error)",
    "/failing/edgeline.run/Rain (error)",
    "/failing/edgeline.run/Rain/query",
    "/fresh",
    "/fresh/edgeline.run",
    "/fresh/edgeline.run/Rain",
    "/fresh/edgeline.run/Rain/query",
    "/fresh/edgeline.run/Rain/query",
    "/fresh/edgeline.run/Total",
    "/repeated",
    "/repeated/edgeline.run",
    "/repeated/edgeline.run/Total",
  ]);
  assertEquals(at("/fresh/edgeline.run/Rain").attributes, {
    "edgeline.key": "Rain",
    "edgeline.provider": "rain@1",
    "edgeline.status": "succeeded",
    "edgeline.tasks": 2,
    "edgeline.executed": 2,
    "edgeline.cached": 0,
    "edgeline.cache_hit": false,
    "edgeline.reason": "first run",
  });
  assertEquals(at("/repeated/edgeline.run/Total").attributes["edgeline.cache_hit"], true);
  assert(!/Oslo|Atlantis/.test(JSON.stringify(spans)));
  // The wall clock counts whole milliseconds.
  const slackMs = 2;
  assert(at("/fresh/edgeline.run/Rain").endMs <= at("/fresh/edgeline.run/Total").startMs + slackMs);
  for (const span of spans) {
    const { startMs, endMs } = parentOf(span) ?? span;
    const isWithin = span.startMs >= startMs - slackMs && span.endMs <= endMs + slackMs;
    assert(isWithin && span.startMs <= span.endMs, JSON.stringify([span, parentOf(span)]));
  }
}

if (import.meta.main) await play();
