/**
 * The entry for a Supabase Edge Function, with the example pipelines.
 *
 * @module
 */
import { supabase } from "@edgeline/edgeline/supabase";
import { registry } from "../mod.ts";
import { seed } from "./seed.ts";

Deno.serve(supabase({ name: "edgeline", registry, seed }));
