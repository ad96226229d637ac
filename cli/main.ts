#!/usr/bin/env node
/**
 * The `edgeline` command, for Deno and Node. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { runProcess } from "./process_host.ts";

await runProcess(process.argv.slice(2));
