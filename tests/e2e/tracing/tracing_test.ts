import { fileURLToPath } from "node:url";
import { context, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { assertEquals } from "@std/assert";
import { checkSpans, type Exported, play } from "./scenario.ts";

Deno.test("tracingHooks() nests its spans with OpenTelemetry's SDK", async () => {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(provider);
  await play();
  await provider.forceFlush();
  const ms = ([seconds, nanoseconds]: number[]): number => seconds * 1e3 + nanoseconds / 1e6;
  checkSpans(
    exporter.getFinishedSpans().map((span) => ({
      id: span.spanContext().spanId,
      parent: span.parentSpanContext?.spanId,
      name: span.name,
      startMs: ms(span.startTime),
      endMs: ms(span.endTime),
      isError: span.status.code === SpanStatusCode.ERROR,
      attributes: span.attributes,
    })),
  );
  await provider.shutdown();
});

/** A span in OTLP's JSON. */
interface OtlpSpan {
  spanId: string;
  parentSpanId?: string;
  name: string;
  startTimeUnixNano: string;
  endTimeUnixNano: string;
  status?: { code?: number };
  attributes: { key: string; value: Record<string, unknown> }[];
}

function fromOtlp(span: OtlpSpan): Exported {
  const attributes = span.attributes.map(({ key, value }) => [
    key,
    "intValue" in value ? Number(value.intValue) : Object.values(value)[0],
  ]);
  return {
    id: span.spanId,
    parent: span.parentSpanId,
    name: span.name,
    startMs: Number(span.startTimeUnixNano) / 1e6,
    endMs: Number(span.endTimeUnixNano) / 1e6,
    isError: span.status?.code === SpanStatusCode.ERROR,
    attributes: Object.fromEntries(attributes),
  };
}

Deno.test("tracingHooks() nests its spans with Deno's own OpenTelemetry", async () => {
  const spans: OtlpSpan[] = [];
  const address = { hostname: "127.0.0.1", port: 0, onListen() {} };
  await using collector = Deno.serve(address, async (request) => {
    const { resourceSpans = [] } = await request.json();
    for (const { scopeSpans } of resourceSpans) {
      for (const scope of scopeSpans) spans.push(...scope.spans);
    }
    return Response.json({});
  });
  const { code, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL("scenario.ts", import.meta.url))],
    env: {
      OTEL_DENO: "true",
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.addr.port}`,
    },
  }).output();
  assertEquals(code, 0, new TextDecoder().decode(stderr));
  checkSpans(spans.map(fromOtlp));
});
