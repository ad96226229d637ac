import { assert, assertEquals, assertThrows } from "@std/assert";
import { readSettings } from "../../functions/settings.ts";
import { ValidationError } from "../../lib/errors.ts";
import { systemTest } from "../support/system.ts";

Deno.test("readSettings() reads text and numbers, and takes an empty variable as unset", () => {
  const settings = readSettings({
    PORT: "0",
    EDGELINE_HOST: "",
    EDGELINE_TOKEN: " secret\n",
    EDGELINE_ALLOW_HOSTS: "a.example, b.example:8080,",
    EDGELINE_LEASE_SECONDS: "0.5",
    EDGELINE_MAX_NODES: 50,
    EDGELINE_SECRET_A: "a",
    HOME: "/home/user",
    DB: {},
  });
  assertEquals(settings, {
    port: 0,
    app: {
      token: "secret",
      secrets: { EDGELINE_SECRET_A: "a" },
      allowHosts: ["a.example", "b.example:8080"],
      leaseSeconds: 0.5,
      limits: { nodes: 50 },
    },
  });
});

Deno.test("readSettings() names every variable whose value is of no use", () => {
  const bad = { PORT: "65536", EDGELINE_MAX_BODY_BYTES: "25MB", EDGELINE_CONCURRENCY: "1.5" };
  const { issues } = assertThrows(() => readSettings(bad), ValidationError);
  assertEquals(issues.map(({ detail }) => detail.split(" ")[0]).sort(), Object.keys(bad).sort());
});

systemTest("docs/settings.md has every variable that is read", async () => {
  const read = new Set<string>();
  readSettings(new Proxy({}, { get: (_, name: string) => void read.add(name) }));
  assert(read.has("EDGELINE_TOKEN"));
  const page = await Deno.readTextFile(new URL("../../docs/settings.md", import.meta.url));
  const documented = (name: string) => page.includes(`\`${name.replace(/(?<=_MAX_).*/, "*")}\``);
  assertEquals([...read].filter((name) => !documented(name)), []);
});
