import * as sdk from "@restatedev/restate-sdk/fetch";
import { serveRestateWorker } from "../../../functions/restate/local.ts";
import { registry } from "./collatz.ts";

await serveRestateWorker({ sdk, registry, log: false });
