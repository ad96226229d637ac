/** A deployment on which the provider `slow` never ends. */
import * as z from "zod";
import { denoDeploy } from "../../../functions/platforms/deno_deploy.ts";
import { key, provider, Registry } from "../../../lib/mod.ts";
import { providers } from "../../contract/providers.ts";

const stuck = provider({
  name: "slow",
  inputs: { value: key<unknown>("Value") },
  output: key<unknown>("Later"),
  config: z.object({ ms: z.number() }),
  run: () => new Promise(() => {}),
});

const registry = new Registry([...providers.filter(({ code }) => code.name !== "slow"), stuck]);
Deno.serve(denoDeploy({ registry }).fetch);
