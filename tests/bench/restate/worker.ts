import * as sdk from "@restatedev/restate-sdk/fetch";
import { serveWorker } from "../../../functions/restate/local.ts";
import { registry } from "./collatz.ts";

await serveWorker({ sdk, registry, log: false });
