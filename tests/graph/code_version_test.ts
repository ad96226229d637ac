import { assertEquals, assertThrows } from "@std/assert";
import {
  codec,
  type CodeVersion,
  decorator,
  expr,
  key,
  MemoryCache,
  Pipeline,
  provider,
} from "../../lib/mod.ts";
import { readSettings } from "../../functions/settings.ts";
import { createContext, type LogEntry } from "../../lib/context/context.ts";
import { Registry } from "../../lib/document/registry.ts";

const [Tracked, Untracked, BuiltIn] = ["Tracked", "Untracked", "BuiltIn"].map((name) => key(name));
const tracked = provider({ name: "tracked", output: Tracked, run: () => 1 });
const untracked = provider({
  name: "untracked",
  output: Untracked,
  trackCode: false,
  run: () => 2,
});
const providers = [tracked, untracked, expr.wire({ output: BuiltIn, config: { expr: "3" } })];
const same = decorator({ name: "same", wrap: (run) => run });
class Money {}
const money = codec({ name: "Money", type: Money, encode: () => 0, decode: () => new Money() });

/** The keys that are computed again when the version goes from `first` to `second`. */
async function recomputed(
  first: CodeVersion | undefined,
  second: CodeVersion,
  isDecorated = false,
) {
  const cache = new MemoryCache();
  const run = (codeVersion?: CodeVersion) => {
    const pipeline = new Pipeline(providers, { codeVersion, codecs: [money] });
    return (isDecorated ? pipeline.decorate(same) : pipeline).copy()
      .run([Tracked, Untracked, BuiltIn], { cache });
  };
  await run(first);
  const { nodes } = await run(second);
  return nodes.filter(({ reason }) => reason === "code changed").map(({ key }) => key).sort();
}

function fingerprints(changed?: string): CodeVersion {
  const names = ["provider tracked@1", "provider untracked@1", "decorator same@1", "codec Money"];
  const entries = names.map((name) => [name, { digest: name === changed ? "new" : "old" }]);
  return { byName: Object.fromEntries(entries), whole: `${changed}` };
}

Deno.test("codeVersion recomputes neither built-in providers nor those with trackCode: false", async () => {
  assertEquals(await recomputed(undefined, "a"), ["Tracked"]);
  assertEquals(await recomputed("a", "b"), ["Tracked"]);
  assertEquals(await recomputed("a", "a"), []);
  assertEquals(await recomputed(undefined, fingerprints()), ["Tracked"]);
});

Deno.test("an edited decorator or codec recomputes what it shapes", async () => {
  const after = (name: string) => recomputed(fingerprints(), fingerprints(name), true);
  assertEquals(await after("decorator same@1"), ["BuiltIn", "Tracked"]);
  assertEquals(await after("codec Money"), ["Tracked"]);
  assertEquals(await after("provider untracked@1"), []);
});

Deno.test("a codeVersion or a trackCode of the wrong type is refused by name", () => {
  for (const codeVersion of ["", 3, {}, null] as never[]) {
    assertThrows(() => new Pipeline([], { codeVersion }), Error, '"codeVersion" must be');
  }
  const trackCode = "no" as never;
  assertThrows(
    () => provider({ name: "a", output: Tracked, trackCode, run: () => 1 }),
    Error,
    '"trackCode"',
  );
});

Deno.test("a service takes codeVersion, else the host's deployment id, and otherwise warns once", () => {
  function outcome(variables: Record<string, unknown>, registry = new Registry([tracked])) {
    const logged: LogEntry[] = [];
    const db = { batch: () => Promise.resolve([]), close: () => Promise.resolve() };
    const options = { ...readSettings(variables).app, db, registry };
    const { codeVersion } = createContext({ ...options, log: (entry) => logged.push(entry) });
    return [codeVersion, ...logged.map(({ event, code }) => `${event} ${code}`)];
  }
  assertEquals(outcome({ EDGELINE_CODE_VERSION: "a", DENO_DEPLOYMENT_ID: "b" }), ["a"]);
  assertEquals(outcome({ DENO_DEPLOYMENT_ID: "b" }), ["b"]);
  assertEquals(outcome({ CF_VERSION_METADATA: { id: "c" } }), ["c"]);
  assertEquals(outcome({}), [undefined, "warning no-code-version"]);
  assertEquals(outcome({}, new Registry([untracked, expr])), [undefined]);
});
