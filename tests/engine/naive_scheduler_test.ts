import { assertEquals } from "@std/assert";
import { NaiveScheduler, Pipeline, provider } from "../../lib/mod.ts";
import { A, B, C, plusOne } from "../graph/support.ts";
import { testScheduler } from "./scheduler_contract.ts";

testScheduler("NaiveScheduler", new NaiveScheduler());

Deno.test("by default one task runs at a time, in topological order", async () => {
  const log: string[] = [];
  const sources = [A, B].map((output) =>
    provider({
      name: `make${output}`,
      output,
      async run() {
        log.push(`start ${output}`);
        await new Promise((resolve) => setTimeout(resolve));
        return log.push(`end ${output}`);
      },
    })
  );
  await new Pipeline([plusOne(C, A, B), ...sources]).compute(C);
  assertEquals(log, ["start A", "end A", "start B", "end B"]);
});
