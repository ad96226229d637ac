import { cacheCases } from "./cache.ts";
import { pipelineCases } from "./pipelines.ts";
import { recoveryCases } from "./recovery.ts";
import { runCases } from "./runs.ts";
import type { Cases, Target } from "./target.ts";
import { webhookCases } from "./webhooks.ts";

const CASES: Cases = {
  ...pipelineCases,
  ...runCases,
  ...cacheCases,
  ...webhookCases,
  ...recoveryCases,
};

/** Runs every case of the contract as a step of `t`. */
export async function checkContract(t: Deno.TestContext, target: Target): Promise<void> {
  for (const [name, check] of Object.entries(CASES)) await t.step(name, () => check(target));
}
