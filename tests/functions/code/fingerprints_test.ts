/** Each case is a program with the provider `a`, edits that must change its key, and edits that must not. */
import { join } from "node:path";
import { assert, assertEquals, assertNotEquals, assertRejects } from "@std/assert";
import { readFingerprints } from "../../../functions/code/read_fingerprints.ts";
import { codeIdentity, type CodeKind } from "../../../lib/graph/code_version.ts";
import { EdgelineError } from "../../../lib/mod.ts";
import { systemTest, tempDir } from "../../support/system.ts";
import { type Edit, edited, type Files, installed, writeAll } from "./support.ts";

const HEAD = `import * as z from "zod";
import { codec, decorator, derive, key, Pipeline, provider, Registry } from "@edgeline/edgeline";
const X = key("X", z.number().describe("An input"));\n`;

function a(body: string, more = ""): string {
  return `\nexport const a = provider({ name: "a", ${more} inputs: { x: X }, output: key("A"),
    run: ({ x }) => ${body} });\n`;
}

interface Case {
  main: string;
  files?: Files;
  changes?: Edit[];
  keeps?: Edit[];
  kind?: CodeKind;
  id?: string;
}

/** Each call is in a new folder, so a key that depended on a path would show. */
async function identityIn(files: Files, kind: CodeKind, id: string, source = "") {
  await using folder = await tempDir();
  writeAll(folder.path, files);
  const fingerprints = await readFingerprints([join(folder.path, "main.ts")], {
    loadedAt: Date.now() + 1,
  });
  return JSON.stringify(codeIdentity(fingerprints, { kind, id, source }));
}

function check(name: string, given: Case): void {
  const { main, files, changes = [], keeps = [], kind = "provider", id = "a@1" } = given;
  systemTest(`a fingerprint ${name}`, async () => {
    const program = { "main.ts": HEAD + main, ...files };
    const [before, ...after] = await Promise.all(
      [program, ...[...changes, ...keeps].map((edit) => edited(program, edit))]
        .map((one) => identityIn(one, kind, id)),
    );
    assertEquals([...changes, ...keeps].filter((_, at) => after[at] !== before), changes);
  });
}

check("covers helpers and constants, and not comments, layout, types or unused code", {
  main: `const RATE = 0.2, UNUSED = 7;
    // Adds the tax.
    function gross(net: number) { return round(net * (1 + RATE), { "digits": 2 }); }
    const round = (n, { digits }) => Number(n.toFixed(digits));
    export function spare() { return "spare"; }
    console.log("loaded");` + a("gross(x)", `description: "First", retry: 2,`),
  changes: [["0.2", "0.3"], ["1 + RATE", "1 - RATE"], ["toFixed", "toPrecision"], [
    "gross(x)",
    "gross(-x)",
  ]],
  keeps: [
    ["Adds the tax", "Adds VAT"],
    ["{ return round", "{\n\n  /* why */ ; return   round"],
    ['"digits": 2 }', "digits: 2.0, }"],
    ["=> gross(x)", "=> /** why */ (gross(x as number))"],
    ["net: number", "net: 1 | 2"],
    ["UNUSED = 7", "UNUSED = [8].map(String)"],
    ['"spare"', "gross(1)"],
    ['"loaded"', "RATE"],
    ["First", "Second"],
    ["retry: 2", "retry: 3"],
    ["An input", "The input"],
  ],
});

check("tells a number from its text, and sees a destructured global", {
  main: `const { floor: step } = Math; const ONE = 1;` + a("step(x) + ONE"),
  changes: [["floor", "ceil"], ["ONE = 1", 'ONE = "1"'], ["ONE = 1", "ONE = 1n"], [
    "ONE = 1",
    "ONE = /1/",
  ]],
});

check("follows imports of every form", {
  main: `import "./first.ts";
    import * as all from "./lib/mod.ts"; import rates from "./rates.json" with { type: "json" };
    import note from "./note.txt" with { type: "text" }; import old from "./old.cjs";` +
    a(`[all.tax(x), all.Kind.Net, rates.eu, note, old(x), import("./late.ts")]`),
  files: {
    "first.ts": "export const nothing = 0;",
    "lib/mod.ts": `export * from "./tax.ts"; export enum Kind { Net = 5 }`,
    "lib/tax.ts": `const base = 10; export const tax = (x) => x + base, idle = () => "idle";`,
    "rates.json": '{ "eu": 0.21 }',
    "note.txt": "a remark",
    "old.cjs": "module.exports = (x) => x * 11;",
    "late.ts": "export const late = 12;",
  },
  changes: [["10", "20"], ["Net = 5", "Net = 6"], ["0.21", "0.22"], ["remark", "word"], [
    "11",
    "22",
  ], ["12", "24"]],
  keeps: [
    ['"idle"', "base"],
    ['{ "eu"', '{\n  "eu"'],
    // The bundler then renames the variables that `a` uses.
    ["export const nothing = 0;", "export const base = 1, tax = 2, x = 3;"],
  ],
});

check("leaves out the other providers, though they share a table and a registry", {
  main: `const RATES = { eu: 1, us: 2 }; const row = z.object({ n: z.number() });
    const half = (x) => x / 2;
    const b = provider({ name: "b", inputs: { r: key("R", z.array(row)) }, output: X,
      run: () => half(RATES.us) });` + a("row.parse({ n: x * RATES.eu })") +
    `export const registry = new Registry([a, b]); import { serve } from "@edgeline/edgeline/local"; await serve({ registry, port: 1 });`,
  changes: [["eu: 1", "eu: 3"], ["n: z.number()", "n: z.int()"]],
  keeps: [["x / 2", "x / 4"], ["RATES.us", "RATES.eu"], ["port: 1", "port: 2"], ["[a, b]", "[a]"]],
});

check("covers what changes a value after its declaration", {
  main: `import { configure, digits } from "./settings.ts";
    const table = new Map(); table.set("eu", 1); table.set("eu", 2);
    const nested = { eu: {} }; const alias = nested.eu; alias.rate = 3;
    const list = []; const length = list.push(4);
    function scale(x) { return x * scale.by; } scale.by = 5;
    class Tax { static rate = 0; } if (Tax.rate < 6) Tax.rate = 1;
    const { get, set } = ((n) => ({ get: () => n, set: (m) => n = m }))(0); set(7);
    configure(8);
    const other = []; other.push(9);` +
    a("[table, nested, list, scale(x), new Tax(), get(), digits]"),
  files: { "settings.ts": "export let digits = 0; export function configure(n) { digits = n; }" },
  changes: [
    ['"eu", 2', '"eu", 0'],
    ['table.set("eu", 1); table.set("eu", 2);', 'table.set("eu", 2); table.set("eu", 1);'],
    ["rate = 3", "rate = 0"],
    ["push(4)", "push(0)"],
    ["by = 5", "by = 0"],
    ["< 6", "> 6"],
    ["set(7)", "set(0)"],
    ["configure(8)", "configure(0)"],
    ["digits = n", "digits = -n"],
  ],
  keeps: [["push(9)", "push(0)"]],
});

check("covers what a host's handler or a callback of the app sets", {
  main: `import { cloudflare } from "@edgeline/edgeline/cloudflare";
    let low = 0, high = 0; const unused = 3;
    const app = cloudflare(() => { low = 1; return { registry: new Registry([a]) }; });
    export default { fetch(request) { high = 2; return app.fetch(request); } };` +
    a("[low, high]"),
  changes: [["low = 1", "low = -1"], ["high = 2", "high = -2"]],
  keeps: [["unused = 3", "unused = 0"]],
});

check("covers the globals that the program sets", {
  main: `globalThis.RATE = 1; globalThis.OTHER = 2; Array.prototype.sum = () => 3;
    function install() { Object.assign(Math, { round: () => 4 }); } install();
    z.config({ jitless: true });` + a("x * RATE"),
  changes: [["RATE = 1", "RATE = 0"], ["=> 3", "=> 0"], ["=> 4", "=> 0"], ["true", "false"]],
  keeps: [["OTHER = 2", "OTHER = 0"]],
});

check("covers the versions of the packages that it uses, and of theirs", {
  main: `import money from "money"; import { use } from "unused"; import "polyfill";
    money.use("banker"); use("other");` + a("money.use(x)"),
  files: {
    ...installed("money", "1.0.0", { dependencies: { digits: "*" } }),
    ...installed("digits", "2.0.0"),
    ...installed("polyfill", "3.0.0"),
    ...installed("unused", "4.0.0"),
  },
  changes: [["1.0.0", "1.0.1"], ["2.0.0", "2.0.1"], ["3.0.0", "3.0.1"], ["banker", "up"]],
  keeps: [["4.0.0", "4.0.1"], ['"other"', "0"]],
});

check("covers the arguments of its own call of a factory", {
  main: `const define = ({ name, factor }, label) => {
      const steps = []; steps.push(1);
      return provider({ name: \`scale.\${name}\`, description: label, output: X, run: () => [factor, steps] });
    };
    export default new Registry([define({ name: "a", factor: 2 }, "Twice"), define({ name: "b", factor: 3 })]);`,
  id: "scale.a@1",
  changes: [["factor: 2", "factor: 4"], ["push(1)", "push(0)"]],
  keeps: [["factor: 3", "factor: 4"], ["Twice", "Double"]],
});

check("covers what the one call of a function gives its providers", {
  main: `function make(rate) { return [provider({ name: "a", output: X, run: () => rate })]; }
    const rate = 2, unused = 3; export default make(rate);`,
  changes: [["rate = 2", "rate = 0"]],
  keeps: [["unused = 3", "unused = 0"]],
});

check("covers a config schema, spread options and a pipeline that it runs", {
  main:
    `const inner = new Pipeline(); inner.insert(provider({ name: "b", output: X, run: () => 1 }));
    const common = { config: z.number().transform((n) => () => n + 2) }; const unused = 3;` +
    a("inner.compute(X)", "...common,"),
  changes: [["=> 1", "=> 0"], ["n + 2", "n + 0"]],
  keeps: [["unused = 3", "unused = 0"]],
});

check("is of one version of a provider", {
  main: `const old = provider({ name: "a", output: X, run: () => 1 }); const NEXT = 2;` +
    a("x + 3", "version: NEXT,"),
  id: "a@2",
  changes: [["+ 3", "+ 0"]],
  keeps: [["=> 1", "=> 0"]],
});

check("of a derived key leaves out the keys above it", {
  main: `const twice = (n) => n * 2; const B = derive("B", { x: X }, ({ x }) => x + 1);
    export const A = derive("a", { b: B }, ({ b }) => twice(b), { retry: 2 });`,
  changes: [["n * 2", "n * 3"]],
  keeps: [["x + 1", "x + 0"], ["retry: 2", "retry: 3"]],
});

check("is found through a namespace and a re-export", {
  main:
    `import * as edgeline from "@edgeline/edgeline"; import { provider as define } from "./deps.ts";
    const one = 1, two = 2, unused = 3;
    edgeline.provider({ name: "b", output: X, run: () => two });
    define({ name: "a", output: X, run: () => one });`,
  files: { "deps.ts": 'export * from "@edgeline/edgeline";' },
  changes: [["one = 1", "one = 0"]],
  keeps: [["two = 2", "two = 0"], ["unused = 3", "unused = 0"]],
});

check("of a decorator covers its helpers", {
  main: `const one = 1, unused = 2; decorator({ name: "a", wrap: () => () => one });`,
  kind: "decorator",
  changes: [["one = 1", "one = 0"]],
  keeps: [["unused = 2", "unused = 0"]],
});

check("of a codec covers what its class inherits", {
  main: `class Base { get sum() { return 1; } } class Money extends Base {} const unused = 2;
    export const money = { name: "Money", type: Money, encode: () => 0, decode() { return new Money(); } };`,
  kind: "codec",
  id: "Money",
  changes: [["return 1", "return 0"]],
  keeps: [["unused = 2", "unused = 0"]],
});

const UNCLEAR: Record<string, string> = {
  "a name made in a loop":
    `[["a", 1]].map(([name, n]) => provider({ name, output: X, run: () => n }));`,
  "a choice between two definitions":
    `const make = (n) => provider({ name: "a", output: X, run: () => n });
    export default ["a", 1][1] ? make(2) : make(3);`,
  "a wrapper of the same name": a("x") +
    `const wrap = (p, [, n]) => provider({ name: p.name, output: X, run: () => n });
    export default wrap(a, ["a", 1]);`,
  "a factory that is passed on": a("x") +
    `const wrap = (p) => provider({ ...p.code, run: () => ["a", 1] });
    export default [a].map(wrap);`,
  "a method's `this`": `class Shop { constructor(n) { this.n = n; }
    list() { return provider({ name: "a", output: X, run: () => this.n }); } } new Shop(["a", 1]).list();`,
  "a package's provider": `import { use } from "kit"; export default use(["a", 1]);`,
  "a package's wrapper": `import { use } from "kit";` + a("x") + `export default use(a, ["a", 1]);`,
};

for (const [what, main] of Object.entries(UNCLEAR)) {
  check(`covers the whole program for ${what}`, {
    main: `// Remark\n${main}`,
    files: installed("kit", "1.0.0", { peerDependencies: { "@edgeline/edgeline": "*" } }),
    changes: [['["a", 1]', '["a", 0]']],
    keeps: [["Remark", "Note"]],
  });
}

check("stays its own beside providers that are made in a loop", {
  main: a("x + 1") + `const more = ["b"].map((name) => provider({ name, output: X, run: () => 2 }));
    export default new Registry([a, ...more,
      ...[3].map((n) => provider({ name: \`c\${n}\`, output: X, run: () => n }))]);`,
  changes: [["x + 1", "x + 0"]],
  keeps: [["=> 2", "=> 0"], ["[3]", "[0]"]],
});

systemTest(
  "a function that is chosen as the program runs counts by its source text too",
  async () => {
    const keysOf = (run: string) =>
      Promise.all(["fast", "slow"].map((source) => {
        const main =
          `${HEAD}function fast() {} function slow() {} provider({ name: "a", run: ${run} });`;
        return identityIn({ "main.ts": main }, "provider", "a@1", source);
      }));
    assertNotEquals(...await keysOf('Deno.env.get("FAST") ? fast : slow') as [string, string]);
    assertEquals(...await keysOf("fast") as [string, string]);
  },
);

systemTest(
  "a provider that loads code by a computed name never gets the same key twice",
  async () => {
    for (const body of ["import(x)", "eval(x)"]) {
      const files = { "main.ts": HEAD + a(body) + `provider({ name: "b", run: () => 1 });` };
      const twice = (id: string) =>
        Promise.all([1, 2].map(() => identityIn(files, "provider", id)));
      assertEquals(new Set(await twice("a@1")).size, 2);
      assertEquals(new Set(await twice("b@1")).size, 1);
    }
  },
);

systemTest(
  "a file that was edited after it was loaded is not taken for the running code",
  async () => {
    await using folder = await tempDir();
    writeAll(folder.path, { "main.ts": HEAD + a("x") });
    const entries = [join(folder.path, "main.ts")];
    await assertRejects(
      () => readFingerprints(entries, { loadedAt: 0 }),
      EdgelineError,
      "main.ts has changed",
    );
    // A time in the future is no edit.
    Deno.utimeSync(entries[0], new Date(), new Date(Date.now() + 3_600_000));
    assert("provider a@1" in (await readFingerprints(entries, { loadedAt: 0 })).byName);
  },
);
