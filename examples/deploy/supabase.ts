/**
 * The entry for a Supabase Edge Function, with the example pipelines.
 *
 * @module
 */
import { supabase } from "@edgeline/edgeline/supabase";
import { exampleDocuments, registry } from "../mod.ts";
// The build puts the text into the bundle, since a function has no files to read.
import csv from "../weather.csv" with { type: "text" };

Deno.serve(supabase({ name: "edgeline", registry, seed: exampleDocuments(csv) }));
