#!/usr/bin/env node
/**
 * The `edgeline` command, for Deno and Node. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { runProcess } from "./process_host.ts";

// Never called. It makes Deno resolve libSQL's client before drizzle, whose optional peer that is.
// In the other order, Deno 2.9's first run in a project that links the clone cannot find drizzle.
const _resolveFirst = () => import("../lib/store/drivers/remote.ts");

await runProcess(process.argv.slice(2));
