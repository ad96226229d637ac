/** A user's project, started again after each edit, on one database. */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { systemTest, tempDir } from "../../support/system.ts";
import { type Edit, edited, type Files, writeAll } from "./support.ts";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

const node = (key: string, provider: string, more = {}) => ({
  key,
  kind: "provider",
  provider,
  ...more,
});
const DOCUMENT = {
  format: 1,
  nodes: [
    node("Price", "price@1"),
    node("Costly", "costly@1"),
    node("Other", "other@1"),
    node("BuiltIn", "expr@1", { config: { expr: "1" } }),
  ],
  edges: [],
  outputs: ["Price", "Costly", "Other", "BuiltIn"],
};

const PROJECT: Files = {
  "deno.json": JSON.stringify({ links: [ROOT], imports: { "@/": "./src/" } }),
  "shop.json": JSON.stringify(DOCUMENT),
  "src/tax.js": "// The rate\nexport const gross = (net) => net * 2;",
  "providers.js": `import { key, provider, Registry } from "@edgeline/edgeline";
    import { gross } from "@/tax.js";
    export const registry = new Registry([
      provider({ name: "price", output: key("Price"), run: () => /* inside */ gross(10) }),
      provider({ name: "costly", output: key("Costly"), trackCode: false, run: () => gross(1) }),
      provider({ name: "other", output: key("Other"), run: () => 7 }),
    ]);`,
  "main.js": `import { serve } from "@edgeline/edgeline/local";
    import { registry } from "./providers.js";
    import shop from "./shop.json" with { type: "json" };
    const log = ({ event, detail }) => event === "warning" && console.error(detail);
    const server = await serve({ registry, seed: { shop }, log });
    console.log(JSON.stringify(await server.app.service.runs.start("shop")));
    await server.close();`,
};

async function start(folder: string, files: Files, args: string[]) {
  writeAll(folder, files);
  const output = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-q", ...args],
    cwd: folder,
    env: { PORT: "0" },
  }).output();
  const [out, warnings] = [output.stdout, output.stderr].map((one) =>
    new TextDecoder().decode(one)
  );
  assert(output.success, warnings);
  const { outputs, nodes } = JSON.parse(out);
  const executed = nodes.filter(({ executed }: { executed: number }) => executed > 0)
    .map(({ key, reason }: Record<string, string>) => `${key}: ${reason}`).sort();
  return { price: outputs.Price, executed, warnings };
}

const WAYS = {
  "serve()": ["-A", "main.js"],
  "--providers": [
    "-A",
    "@edgeline/edgeline/cli",
    "run",
    "shop.json",
    "--providers",
    "providers.js",
    "--report",
  ],
};

for (const [way, args] of Object.entries(WAYS)) {
  systemTest(`under ${way}, an edited helper recomputes the providers that use it`, async () => {
    await using folder = await tempDir();
    let files = PROJECT;
    const after = (...edits: Edit[]) =>
      start(folder.path, files = edits.reduce(edited, files), args);
    assertEquals((await after()).executed.length, 4);
    assertEquals(await after(["The rate", "VAT"], ["inside", "within"]), {
      price: 20,
      executed: [],
      warnings: "",
    });
    assertEquals(await after(["* 2", "* 3"]), {
      price: 30,
      executed: ["Price: code changed"],
      warnings: "",
    });
  });
}

systemTest(
  "without the permission to analyse, serve() warns, and keys by source text",
  async () => {
    await using folder = await tempDir();
    const limited = [
      "--allow-net",
      "--allow-env",
      "--allow-read",
      "--allow-write",
      "--allow-ffi",
      "--allow-sys",
    ];
    const { warnings } = await start(folder.path, PROJECT, [...limited, "main.js"]);
    assertMatch(warnings, /^The cache cannot see edits[^\n]+EDGELINE_CODE_VERSION[^\n]+\n$/);
    // Only the keys of tracked providers differ between the two.
    const { executed } = await start(folder.path, PROJECT, ["-A", "main.js"]);
    assertEquals(executed, ["Other: code changed", "Price: code changed"]);
  },
);

systemTest("code that cannot be analysed is recomputed at each start, with a warning", async () => {
  await using folder = await tempDir();
  const files = edited(PROJECT, ["const log", 'Deno.removeSync("src/tax.js"); const log']);
  await start(folder.path, files, WAYS["serve()"]);
  const { executed, warnings } = await start(folder.path, files, WAYS["serve()"]);
  assertEquals(executed, ["Other: code changed", "Price: code changed"]);
  assertMatch(warnings, /Cannot analyse .*tax\.js.*EDGELINE_CODE_VERSION/s);
});

systemTest("a workspace member's imports and a remote module are followed", async () => {
  await using folder = await tempDir();
  let factor = 2;
  await using remote = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () =>
      new Response(`export default ${factor};`, { headers: { "content-type": "text/javascript" } }),
  );
  const host = `127.0.0.1:${remote.addr.port}`;
  const member = edited(
    { ...PROJECT, "deno.json": JSON.stringify({ imports: { "@/": "./src/" } }) },
    ["net * 2;", `net * factor; import factor from "http://${host}/factor.js";`],
  );
  writeAll(folder.path, {
    "deno.json": JSON.stringify({ links: [ROOT], workspace: ["app"], lock: false }),
  });
  const args = ["-A", `--reload=http://${host}`, "main.js"];
  await start(join(folder.path, "app"), member, args);
  assertEquals(await start(join(folder.path, "app"), member, args), {
    price: 20,
    executed: [],
    warnings: "",
  });
  factor = 3;
  assertEquals((await start(join(folder.path, "app"), member, args)).executed, [
    "Price: code changed",
  ]);
});
