/** `package.json` says for npm what `deno.json` says for Deno. */
import { assertEquals } from "@std/assert";
import deno from "../deno.json" with { type: "json" };
import npm from "../package.json" with { type: "json" };

const ONLY_FOR_TESTS = [
  "@octokit/webhooks-methods",
  "@std/assert",
  "fast-check",
  "standardwebhooks",
];

Deno.test("package.json has the name, the version and the exports of deno.json", () => {
  const exports = Object.entries(deno.exports).map(([name, file]) => {
    const stem = file.replace(/^\.(.+)\.ts$/, "./dist/npm$1");
    return [name, { types: `${stem}.d.ts`, default: `${stem}.js` }];
  });
  assertEquals([npm.name, npm.version, npm.exports], [deno.name, deno.version, {
    ...Object.fromEntries(exports),
    "./package.json": "./package.json",
  }]);
});

Deno.test("package.json pins each dependency to the version that is tested, and peers start there", () => {
  const peers = Object.entries(npm.peerDependencies).map((
    [name, range],
  ) => [name, range.split(" ")[0].slice(1)]);
  assertEquals(
    [...Object.entries(npm.dependencies), ...peers].map(([name, version]) =>
      `npm:${name}@${version}`
    ).sort(),
    Object.entries(deno.imports).filter(([name]) => !ONLY_FOR_TESTS.includes(name)).map((
      [, specifier],
    ) => specifier).sort(),
  );
});
