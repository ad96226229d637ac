/** Run as a program, this is a server with one provider that kills its own process. */
import { serve } from "../../functions/platforms/local.ts";
import { Probe, step } from "./support.ts";

export const { registry } = new Probe(step("fatal", () => Deno.kill(Deno.pid, "SIGKILL")));

if (import.meta.main) console.log(`listening on ${(await serve({ registry })).url}`);
