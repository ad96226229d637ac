/** The rules of docs/architecture.md, held against the source. Imports of types count too. */
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert, assertEquals } from "@std/assert";
import { systemTest } from "./support/system.ts";

const ROOT = new URL("..", import.meta.url);

/** For each layer, the layers that it may import besides itself. */
const LAYERS: Record<string, string[]> = {
  cli: ["functions", "lib", "schema"],
  functions: ["lib", "schema"],
  lib: ["schema", "migrations"],
  schema: [],
  migrations: [],
};

/** The folders of `lib`. Each may import those before it, and the files directly in `lib`. */
const LIB_ORDER = [
  ...["graph", "cache", "engine", "pipeline", "draw"],
  ...["input", "expression", "outbound", "webhooks", "providers", "document"],
  ...["store", "context", "pipelines", "runs", "triggers", "service", "restate"],
];

const CORE = /^lib\/(graph|engine|pipeline|cache)\/|^lib\/\w+\.ts$/;
const ENTRIES = /^(cli\/|functions\/(code|platforms|restate)\/|migrations\/generate\.ts$)/;

interface Source {
  path: string;
  /** Without its comments. */
  code: string;
  files: string[];
  packages: string[];
}

function read(path: string): Source {
  const code = readFileSync(new URL(path, ROOT), "utf8").replace(
    /^\s*(\/\*[^]*?\*\/|\/\/.*)/gm,
    "",
  );
  const specifiers = Array.from(
    code.matchAll(/(?:^(?:import|export)\b[^;"]*\bfrom |^import |\bimport\()"([^"]+)"/gm),
    ([, specifier]) => specifier,
  );
  return {
    path,
    code,
    files: specifiers.filter((one) => one.startsWith("."))
      .map((one) => posix.join(posix.dirname(path), one)),
    packages: specifiers.filter((one) => !one.startsWith(".")),
  };
}

function sources(): Source[] {
  const all = Object.keys(LAYERS).flatMap((layer) =>
    readdirSync(new URL(layer, ROOT), { recursive: true, encoding: "utf8" })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => read(`${layer}/${name.replaceAll("\\", "/")}`))
  );
  const app = all.find(({ path }) => path === "functions/app.ts");
  assert(app?.packages.includes("hono") && app.files.includes("lib/service/service.ts"));
  return all;
}

function offences(find: (source: Source) => string[]): string[] {
  return sources().flatMap((source) => find(source).map((what) => `${source.path}: ${what}`));
}

systemTest("imports run one way: cli, functions, lib, then schema and migrations", () => {
  assertEquals(
    offences(({ path, files }) => {
      const [layer] = path.split("/");
      return files.filter((file) => ![layer, ...LAYERS[layer]].includes(file.split("/")[0]));
    }),
    [],
  );
});

systemTest("the folders of lib import in one direction", () => {
  const rank = (path: string) => path.split("/")[2] ? LIB_ORDER.indexOf(path.split("/")[1]) : -2;
  assertEquals(
    offences(({ path, files }) => {
      if (!path.startsWith("lib/") || path === "lib/mod.ts") return [];
      if (rank(path) === -1) return ["its folder has no place in LIB_ORDER"];
      return files.filter((file) => file.startsWith("lib/") && rank(file) > rank(path));
    }),
    [],
  );
});

systemTest("the engine is imported only through its entry point", () => {
  assertEquals(
    offences(({ path, files }) =>
      path.startsWith("lib/engine/")
        ? []
        : files.filter((file) => file.startsWith("lib/engine/") && file !== "lib/engine/mod.ts")
    ),
    [],
  );
});

systemTest("the graph, its runs and its cache know no database and no HTTP", () => {
  assertEquals(
    offences(({ path, files, packages }) =>
      !CORE.test(path) || path === "lib/mod.ts" ? [] : [
        ...files.filter((file) => !CORE.test(file)),
        ...packages.filter((one) =>
          !/^(node:(async_hooks|buffer|crypto|util)|@standard-schema\/spec)$/.test(one)
        ),
      ]
    ),
    [],
  );
});

systemTest("only functions knows Hono, and only the store knows drizzle and the drivers", () => {
  assertEquals(
    offences(({ path, packages }) =>
      packages.filter((one) =>
        (/^hono\b/.test(one) && !/^(functions|cli)\//.test(path)) ||
        (/^(drizzle-orm|libsql|@libsql)\b/.test(one) && !/^(lib\/store|schema)\//.test(path))
      )
    ),
    [],
  );
});

systemTest(
  "only platform entries and the command line touch Deno, the environment or files",
  () => {
    assertEquals(
      offences(({ path, code, packages }) =>
        ENTRIES.test(path) ? [] : [
          ...code.match(/\b(Deno\.\w+|process\.env)/g) ?? [],
          ...packages.filter((one) => /^node:(fs|process|child_process|os)\b/.test(one)),
        ]
      ),
      [],
    );
  },
);

systemTest("no source calls what Node 20 lacks", () => {
  const newer =
    /\b(Promise\.(withResolvers|try)|(Map|Object)\.groupBy|Array\.fromAsync|RegExp\.escape)\b|\.(keys|values|entries)\(\)\s*\.(map|filter|find|some|every|flatMap|forEach|reduce|take|drop|toArray)\(/g;
  assertEquals(offences(({ code }) => code.match(newer) ?? []), []);
});

systemTest("no source evaluates text or compiles Wasm", () => {
  assertEquals(
    offences(({ code }) => code.match(/(?<![\w$.])(eval\(|new Function\b|WebAssembly\.)/g) ?? []),
    [],
  );
});

systemTest("no file imports itself, however indirectly", () => {
  const imports = new Map(sources().map(({ path, files }) => [path, files]));
  const cleared = new Set<string>();
  const cycles: string[] = [];
  function visit(path: string, trail: string[]): void {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path].join(" -> "));
    if (trail.includes(path) || cleared.has(path)) return;
    for (const file of imports.get(path) ?? []) visit(file, [...trail, path]);
    cleared.add(path);
  }
  for (const path of imports.keys()) visit(path, []);
  assertEquals(cycles, []);
});
