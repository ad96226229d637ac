import { assertThrows } from "@std/assert";
import { EdgelineError, key, Pipeline, toDot, toMermaid, toSvg } from "../../lib/mod.ts";

Deno.test("every format asks for a diagram when it is given a pipeline or a plan", () => {
  const X = key<number>("X");
  const pipeline = new Pipeline().set(X, 1);
  for (const draw of [toSvg, toDot, toMermaid]) {
    for (const mistake of [pipeline, pipeline.plan(X), undefined]) {
      assertThrows(() => draw(mistake as never), EdgelineError, "pipeline.diagram()");
    }
  }
});
