/**
 * The `deno.json` or `package.json` of a new project. It refers to the copy of Edgeline that runs
 * this command: a clone is linked, and an npm install is named as its own project names it.
 *
 * @module
 */
import { existsSync, readFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { EDGELINE_PACKAGE, packageFolderOf } from "../../functions/code/packages.ts";
import { messageOf } from "../../lib/errors.ts";
import { Failure } from "../failure.ts";
import { type EdgeHost, ENTRIES } from "./templates.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const ZOD = "4.6.7";

// deno-lint-ignore no-explicit-any -- the user's file may hold anything
type Json = Record<string, any>;

/** A project's manifest, with what Edgeline needs added to what was there. */
export interface Manifest {
  readonly name: string;
  readonly content: Json;
  /** The extension of the project's modules. */
  readonly extension: string;
  /** The commands to try, in order. */
  readonly steps: readonly string[];
}

function readJson(path: string): Json | undefined {
  try {
    return existsSync(path) ? JSON.parse(readFileSync(path, "utf8").trimStart()) : undefined;
  } catch (error) {
    throw new Failure(`Cannot add to ${path}: ${messageOf(error)}; name a new folder to write to`);
  }
}

function buildArguments(host: EdgeHost, extension: string): string {
  return `build ${ENTRIES[host].entry}.${extension} ${ENTRIES[host].output}`;
}

function forDeno(folder: string, host: EdgeHost): Manifest {
  const name = existsSync(join(folder, "deno.jsonc")) ? "deno.jsonc" : "deno.json";
  const old = readJson(join(folder, name)) ?? {};
  const links: string[] = old.links ?? [];
  const isLinked = links.some((link) => resolve(folder, link) === resolve(ROOT));
  const clone = relative(folder, ROOT).replaceAll(sep, "/").replace(/^(?!\.\.\/|\w:)/, "./");
  const command = `deno run -A ${EDGELINE_PACKAGE}/cli`;
  const tasks = {
    start: "deno run -A main.ts",
    test: "deno test -A",
    build: `${command} ${buildArguments(host, "ts")}`,
    edgeline: command,
  };
  const exclude = [...old.exclude ?? [], "dist", ...clone.startsWith("./") ? [clone] : []];
  const content = {
    // The Deno of that host links a folder that has a package.json only with this.
    ...(host === "deno-deploy" && { nodeModulesDir: "auto" }),
    ...old,
    links: isLinked ? links : [...links, clone],
    imports: { zod: `npm:zod@${ZOD}`, ...old.imports },
    tasks: { ...tasks, ...old.tasks },
    exclude: [...new Set(exclude)],
  };
  return { name, content, extension: "ts", steps: ["deno task test", "deno task start"] };
}

/** What npm was given to install this copy, and the project that holds it. */
function installation(): { specifier: string; project?: string } {
  const own = packageFolderOf(ROOT);
  const project = own && resolve(own, "../../..");
  const written = project &&
    readJson(join(project, "package.json"))?.dependencies?.[EDGELINE_PACKAGE];
  if (!written) return { specifier: `file:${resolve(ROOT, "../..")}`, project };
  const specifier = written.replace(
    /^file:(.*)/,
    (_: string, path: string) => `file:${resolve(project, path)}`,
  );
  return { specifier, project };
}

function forNpm(folder: string, host: EdgeHost): Manifest {
  const old = readJson(join(folder, "package.json")) ?? { private: true, type: "module" };
  // Changing "type" would change the meaning of the project's other files.
  const extension = old.type === "module" ? "js" : "mjs";
  const scripts = { ...old.scripts };
  if (`${scripts.test}`.includes("no test specified")) delete scripts.test;
  const { specifier, project } = installation();
  const needed = Object.entries({ [EDGELINE_PACKAGE]: specifier, zod: `^${ZOD}` })
    .filter(([name]) => old.devDependencies?.[name] === undefined);
  const content = {
    ...old,
    scripts: {
      start: `node main.${extension}`,
      test: "node --test",
      build: `edgeline ${buildArguments(host, extension)}`,
      ...scripts,
    },
    dependencies: { ...Object.fromEntries(needed), ...old.dependencies },
  };
  const isInstalled = project !== undefined && `${folder}${sep}`.startsWith(project + sep);
  const steps = [...isInstalled ? [] : ["npm install"], "npm test", "npm start"];
  return { name: "package.json", content, extension, steps };
}

/** The manifest for a folder. Only a clone runs as TypeScript. */
export function manifestFor(folder: string, host: EdgeHost): Manifest {
  return (import.meta.url.endsWith(".ts") ? forDeno : forNpm)(folder, host);
}
