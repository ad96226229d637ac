import { assertEquals, assertStringIncludes } from "@std/assert";
import { deskTest, PROVIDERS } from "./support.ts";

const IMPORTS = `import * as z from "zod";
import { decorator, key, Registry } from "@edgeline/edgeline";
import { double } from "${new URL("providers_fixture.ts", import.meta.url)}";
`;

deskTest("--providers takes a registry, a list or providers, from any folder", async (desk) => {
  const forms = [
    "export const registry = new Registry([double]);",
    "export default [double];",
    "export default { double };",
    "export { double }; export const all = [double], other = null;",
  ];
  for (const [at, form] of forms.entries()) {
    desk.write(`${at}.ts`, IMPORTS + form);
    assertEquals(await desk.json(`run doubles.json -p Items=2 --providers ${at}.ts`), { All: [4] });
  }
});

deskTest("--providers finds the providers above an exported derived key", async (desk) => {
  desk.write(
    "derived.ts",
    `import { derive, key } from "@edgeline/edgeline";
    const Half = derive("Half", { x: key<number>("X") }, ({ x }) => x / 2);
    export const Quarter = derive("Quarter", { half: Half }, ({ half }) => half / 2);`,
  );
  desk.write("half.json", {
    format: 1,
    nodes: [
      { key: "X", kind: "parameter", value: 8 },
      { key: "Half", kind: "provider", provider: "Half@1", inputs: { x: "X" } },
    ],
    outputs: ["Half"],
  });
  assertEquals(await desk.json("run half.json --providers derived.ts"), { Half: 4 });
});

deskTest("several files are joined, with their keys and decorators", async (desk) => {
  desk.write(
    "more.ts",
    `${IMPORTS}export default new Registry([], {
      keys: [key("Items", z.array(z.number()).max(1))],
      decorators: [decorator({ name: "plus", wrap: (run) => async (...a) => await run(...a) + 1 })],
    });`,
  );
  desk.write("plus.json", { ...JSON.parse(desk.read("doubles.json")), decorators: ["plus@1"] });
  const run = ["run", "plus.json", ...PROVIDERS, "--providers", "more.ts", "-p", "Items=2"];
  assertEquals(await desk.json(run), { All: [5] });
  assertStringIncludes(await desk.refusal(2, [...run, "-p", "Items=3"]), "-p Items: ");
});

deskTest("a file of providers that is of no use is refused with its cause", async (desk) => {
  for (
    const [name, source, cause] of [
      ["absent.ts", undefined, "there is no such file"],
      [".", undefined, "it is a folder"],
      ["syntax.ts", "export const a = (;", "syntax.ts:1:19"],
      ["throws.ts", '\nthrow new Error("no key");', "throws.ts:2:7"],
      ["imports.ts", 'import "./gone.ts";', "gone.ts"],
      ["plain.ts", "export function clean() {}", 'exports no providers, only "clean"'],
      ["copy.ts", "export const a = { code: {}, wire() {} };", "another copy of Edgeline"],
    ] as const
  ) {
    if (source !== undefined) desk.write(name, source);
    assertStringIncludes(await desk.refusal(2, `check wet.json --providers ${name}`), cause);
  }
});

deskTest("a stored pipeline whose code is not loaded asks for --providers", async (desk) => {
  await desk.text(["push", "doubles.json", ...PROVIDERS]);
  assertStringIncludes(await desk.refusal(2, "run doubles -p Items=1"), "add --providers FILE");
  assertEquals((await desk.json("pull doubles")).outputs, ["All"]);
});
