/** What importing each export of the package loads. */
import { fileURLToPath } from "node:url";
import { assert, assertEquals } from "@std/assert";
import project from "../deno.json" with { type: "json" };
import { systemTest } from "./support/system.ts";

const ROOT = new URL("..", import.meta.url);

interface Module {
  specifier: string;
  dependencies?: { code?: { specifier: string }; isDynamic?: boolean }[];
}

/** The packages and the project's files that an export loads. Types load nothing. */
async function loadedBy(name: keyof typeof project.exports, { lazily = true } = {}) {
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["info", "--json", project.exports[name]],
    cwd: fileURLToPath(ROOT),
    stderr: "inherit",
  }).output();
  const graph: { roots: string[]; modules: Module[] } = JSON.parse(
    new TextDecoder().decode(stdout),
  );
  const loaded = new Set(graph.roots);
  for (const specifier of loaded) {
    const { dependencies = [] } = graph.modules.find((one) => one.specifier === specifier) ?? {};
    for (const { code, isDynamic } of dependencies) {
      if (code !== undefined && (lazily || !isDynamic)) loaded.add(code.specifier);
    }
  }
  const packages = [...loaded].flatMap((one) => /^npm:\/?(@?[^@]+)/.exec(one)?.[1] ?? []);
  return {
    packages: [...new Set(packages)].sort(),
    specifiers: [...loaded].map((one) => one.replace(ROOT.href, "")),
  };
}

systemTest("@edgeline/edgeline/graph loads no package at all", async () => {
  const { packages, specifiers } = await loadedBy("./graph");
  assertEquals(packages, []);
  assert(specifiers.includes("lib/pipeline/pipeline.ts"));
});

systemTest("@edgeline/edgeline loads no server and no database", async () => {
  const { packages, specifiers } = await loadedBy(".");
  assertEquals(packages, ["@dagrejs/dagre", "jsonata", "papaparse", "zod"]);
  const backend = /^(functions|cli|migrations|lib\/(store|service|webhooks))\/|^schema\/tables/;
  assertEquals(specifiers.filter((one) => backend.test(one)), []);
});

systemTest(
  "the app and the edge adapters can load neither the native addon nor Restate",
  async () => {
    for (const name of ["./app", "./cloudflare", "./deno-deploy", "./supabase"] as const) {
      const { packages, specifiers } = await loadedBy(name);
      assert(packages.includes("hono"));
      assertEquals(packages.filter((one) => /^libsql$|^@restatedev\//.test(one)), []);
      // The client's other entries load the addon under Deno, even for a remote URL.
      assertEquals(specifiers.filter((one) => /@libsql\/client(?!.*\/http$)/.test(one)), []);
    }
  },
);

systemTest("@edgeline/edgeline/database loads the native addon only on demand", async () => {
  assert((await loadedBy("./database")).packages.includes("libsql"));
  assert(!(await loadedBy("./database", { lazily: false })).packages.includes("libsql"));
});
