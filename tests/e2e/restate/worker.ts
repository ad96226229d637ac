import * as sdk from "@restatedev/restate-sdk/fetch";
import { serveRestateWorker } from "../../../functions/restate/local.ts";
import { workerRegistry } from "./providers.ts";

const log = Deno.env.get("WORKER_LOG")!;

await serveRestateWorker({
  sdk,
  registry: workerRegistry,
  graceSeconds: 0,
  log: (entry) => Deno.writeTextFileSync(log, `${JSON.stringify(entry)}\n`, { append: true }),
});
