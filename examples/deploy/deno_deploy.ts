/**
 * The entry for Deno Deploy, with the example pipelines.
 *
 * @module
 */
/// <reference lib="deno.unstable" />
import { denoDeploy } from "@edgeline/edgeline/deno-deploy";
import { exampleDocuments, registry } from "../mod.ts";

// Deploy's Deno 2.5 cannot import a text file, but it has the repository's files.
const csv = await Deno.readTextFile(new URL("../weather.csv", import.meta.url));
const edgeline = denoDeploy({ registry, seed: exampleDocuments(csv) });
Deno.cron("Edgeline maintenance", "*/5 * * * *", edgeline.maintain);
Deno.serve(edgeline.fetch);
