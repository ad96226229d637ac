/** What every edge adapter promises, on remote libSQL. Real workerd is in `tests/e2e/workerd`. */
import { assert, assertEquals, assertFalse, assertMatch, assertObjectMatch } from "@std/assert";
import type { LogEntry } from "../../../functions/mod.ts";
import { key, provider, Registry } from "../../../lib/mod.ts";
import { chain } from "../../contract/chain.ts";
import { registry } from "../../contract/providers.ts";
import { TOKEN } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import { ADAPTERS, remoteVariables } from "./support.ts";

const NOWHERE = { EDGELINE_TOKEN: TOKEN, DATABASE_URL: "http://127.0.0.1:1" };

for (const [name, deploy] of Object.entries(ADAPTERS)) {
  Deno.test(`${name} answers a bad setting with 503 and the way to mend it`, async () => {
    const faults: [Record<string, string>, RegExp][] = [
      [{ DATABASE_URL: "" }, /There is no database; .*set DATABASE_URL/],
      [{ DATABASE_URL: "file:data/edgeline.db" }, /no lasting files; set DATABASE_URL/],
      [{ DATABASE_URL: "postgres://me:private@127.0.0.1/db" }, /libSQL URL/],
      [{ DATABASE_URL: "https://me:private@127.0.0.1" }, /no user name/],
      [{ DATABASE_AUTH_TOKEN: "private token" }, /auth token holds a space/],
      [{ EDGELINE_TOKEN: "privateé" }, /printable ASCII/],
      [{ EDGELINE_ALLOW_HOSTS: "http://127.0.0.1/path" }, /Cannot allow a host/],
      [
        { EDGELINE_LEASE_SECONDS: "soon", EDGELINE_QUERIES_PER_REQUEST: "0" },
        /EDGELINE_LEASE_SECONDS must be[^]*EDGELINE_QUERIES_PER_REQUEST must be/,
      ],
    ];
    for (const [variables, expected] of faults) {
      const api = deploy({ ...NOWHERE, ...variables });
      for (const path of ["/health", "/v1/pipelines"]) {
        const { status, headers, body, text } = await api.get(path);
        assertEquals([status, headers.get("content-type")], [503, "application/problem+json"]);
        assertMatch(body.detail, expected);
        assertFalse(text.includes("private"), text);
      }
    }
  });

  Deno.test(`${name} with no token refuses API calls, and says how to set one`, async () => {
    for (const EDGELINE_TOKEN of [undefined, "", " "]) {
      const api = deploy({ ...NOWHERE, EDGELINE_TOKEN });
      for (const method of ["GET", "PUT", "DELETE"]) {
        const { status, body } = await api.call(method, "/v1/pipelines/any");
        assertEquals(status, 503);
        assertMatch(body.detail, /set EDGELINE_TOKEN to a long random value/);
      }
    }
  });

  systemTest(`${name} stores its seed once the database answers, and never again`, async () => {
    await using remote = await remoteVariables();
    const options = { registry, seed: { squared: chain("square") } };
    const api = deploy(remote.variables, options);
    remote.server.inject(401, 401);
    assertEquals((await api.get("/health")).status, 503);
    assertEquals((await api.run("squared", { params: { In: 3 } })).outputs, { Out: 9 });
    assertEquals((await api.call("DELETE", "/v1/pipelines/squared")).status, 204);
    assertEquals((await deploy(remote.variables, options).get("/v1/pipelines")).body.items, []);
  });

  systemTest(`${name} warns at start of a stored seed that names an old version`, async () => {
    await using remote = await remoteVariables();
    const warnings: LogEntry[] = [];
    const start = (version: number) => {
      const square = provider({
        name: "square",
        version,
        inputs: { x: key("X") },
        output: key("Y"),
        run: () => 1,
      });
      const seed = {
        squared: JSON.parse(
          JSON.stringify(chain("square")).replace("square@1", `square@${version}`),
        ),
      };
      const log = (entry: LogEntry) => entry.event === "warning" && warnings.push(entry);
      return deploy(remote.variables, {
        registry: new Registry([square]),
        seed,
        log,
        codeVersion: "a",
      });
    };
    await start(1).get("/health");
    await start(1).get("/health");
    assertEquals(warnings, []);
    const api = start(2);
    assertEquals((await api.call("POST", "/v1/pipelines/squared/runs")).status, 409);
    assertEquals(warnings.map(({ code, pipeline }) => [code, pipeline]), [[
      "outdated-seed",
      "squared",
    ]]);
    assertMatch(`${warnings[0].detail}`, /"square@1".*edgeline push FILE squared/);
    await api.call("DELETE", "/v1/pipelines/squared");
    await start(2).get("/health");
    assertEquals(warnings.length, 1);
  });

  systemTest(`${name} names a seed that cannot be stored`, async () => {
    await using remote = await remoteVariables();
    const api = deploy(remote.variables, { seed: { squared: chain("square") } });
    const { status, body } = await api.get("/health");
    assertEquals(status, 503);
    assertMatch(body.detail, /square@1/);
  });

  systemTest(`${name} lays options over variables, limit by limit`, async () => {
    await using remote = await remoteVariables();
    const variables = { EDGELINE_MAX_NODES: "2", EDGELINE_MAX_BODY_BYTES: "10" };
    const api = deploy({ ...remote.variables, ...variables }, {
      registry,
      token: undefined,
      limits: { bodyBytes: 10_000 },
    });
    await api.store("short", chain("square"));
    const long = await api.call("PUT", "/v1/pipelines/long", chain("square", "square"));
    assert(long.text.includes("EDGELINE_MAX_NODES"), long.text);
  });

  systemTest(`${name} hands the option restate to the app`, async () => {
    await using remote = await remoteVariables();
    const api = deploy(remote.variables, {
      registry,
      restate: ({ pipeline }) => Promise.resolve([`${pipeline} ran elsewhere`]),
    });
    await api.store("far", chain("square"));
    assertObjectMatch(await api.run("far", { params: { In: 2 }, scheduler: "restate" }), {
      outputs: { Out: "far ran elsewhere" },
    });
  });
}

for (const [name, adapter] of Object.entries(ADAPTERS)) {
  systemTest(`${name} names a used-up quota, and serves again once it is renewed`, async () => {
    await using remote = await remoteVariables();
    const api = adapter(remote.variables);
    for (const path of ["/v1/pipelines", "/v1/runs", "/health"]) {
      remote.server.inject("blocked");
      const { status, body } = await api.get(path);
      assertEquals([status, body.code], [503, "unavailable"]);
      assertMatch(body.detail, /quota of rows read or written is used up/);
      assertEquals((await api.get(path)).status, 200);
    }
  });
}
