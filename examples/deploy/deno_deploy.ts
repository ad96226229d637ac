/**
 * The entry for Deno Deploy, with the example pipelines.
 *
 * @module
 */
/// <reference lib="deno.unstable" />
import { denoDeploy } from "@edgeline/edgeline/deno-deploy";
import { registry } from "../mod.ts";
import { seed } from "./seed.ts";

const edgeline = denoDeploy({ registry, seed });
Deno.cron("Edgeline maintenance", "*/5 * * * *", edgeline.maintain);
Deno.serve(edgeline.fetch);
