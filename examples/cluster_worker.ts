/**
 * A worker of `deno task cluster`, with the code of the example pipelines.
 *
 * @module
 */
import { serveRestateWorker } from "@edgeline/edgeline/restate/local";
import { registry } from "./mod.ts";

// Not a static import, which would make the SDK a dependency of everything else in this project.
const SDK = "npm:@restatedev/restate-sdk@1.17.2/fetch";

await serveRestateWorker({ sdk: await import(SDK), registry });
