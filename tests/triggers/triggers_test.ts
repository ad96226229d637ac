import { assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import { systemTest } from "../support/system.ts";
import { bench, hook, SECRET, SECRET_NAME, through, TRIGGER } from "../service/support.ts";

systemTest("a trigger is checked against its pipeline and the settings when stored", async () => {
  const secrets = { [SECRET_NAME]: SECRET, EDGELINE_SECRET_PLAIN: "not base64!" };
  await using app = await bench(["echo"], { secrets, allowHosts: ["127.0.0.1:1"] });
  const callback = { url: "http://127.0.0.1:1/", secret: SECRET_NAME };
  const mistakes: [fields: object, pointer: string, words: string][] = [
    [{ pipeline: "q" }, "/pipeline", 'no pipeline "q"'],
    [{ version: 2 }, "/version", "no version 2"],
    [{ targets: ["Outt"] }, "/targets/0", '"Out"'],
    [{ params: {} }, "/params/In", "required"],
    [{ params: { In: "1", Inn: "1" } }, "/params/Inn", '"In"'],
    [{ params: { In: "body.(" } }, "/params/In", "Invalid expression"],
    [{ params: { In: 1 } }, "/params/In", "JSONata"],
    [{ when: "true) or (true" }, "/when", "Invalid expression"],
    [{ when: "$contians(body.a, 'x')" }, "/when", 'did you mean "$contains"?'],
    [{ when: "type = 'paid'" }, "/when", 'it has "body", "headers", "query"'],
    [{ params: { In: "$body.in" } }, "/params/In", "is written $$.body"],
    [{ when: "headers.`X-GitHub-Event` = 'push'" }, "/when", "write headers.`x-github-event`"],
    [{ scheme: "githob" }, "/scheme", "github"],
    [{ scheme: "github", toleranceSeconds: 60 }, "/toleranceSeconds", "signs no time"],
    [{ secret: "HOME" }, "/secret", "EDGELINE_SECRET_"],
    [{ secret: [SECRET_NAME, "EDGELINE_SECRET_HOK"] }, "/secret/1", "not set"],
    [{ secret: "EDGELINE_SECRET_PLAIN" }, "/secret", "base64"],
    [{ when: `body.key = "${SECRET}"` }, "", SECRET_NAME],
    [{ callback: { ...callback, url: "http://127.0.0.1:2/" } }, "/callback/url", "ALLOW_HOSTS"],
    [{ callback: { ...callback, secret: "EDGELINE_SECRET_PLAIN" } }, "/callback/secret", "base64"],
  ];
  for (const [fields, pointer, words] of mistakes) {
    const { status, body, text } = await app.api.call("PUT", "/v1/triggers/t", {
      ...TRIGGER,
      ...fields,
    });
    assertEquals([status, body.errors[0].pointer], [422, pointer], text);
    assertStringIncludes(body.errors[0].detail, words);
  }
  assertEquals((await app.api.get("/v1/triggers")).body.items, []);
});

systemTest("a trigger can be read, stored again and deleted, and its ids stay seen", async () => {
  await using app = await bench(["echo"]);
  const { api } = app;
  const created = await api.call("PUT", "/v1/triggers/t", TRIGGER);
  assertEquals(created.status, 201);
  assertObjectMatch(created.body, { ...TRIGGER, name: "t", url: "http://localhost/webhooks/t" });
  assertEquals(
    (await api.call("PUT", "/v1/triggers/t", (await api.get("/v1/triggers/t")).body)).status,
    200,
  );

  const send = await hook(api);
  const { run } = (await send({ in: 1 }, { id: "seen" })).body;
  assertEquals((await api.call("DELETE", "/v1/triggers/t")).status, 204);
  assertEquals((await send({ in: 1 })).status, 404);
  await hook(api);
  assertEquals((await send({ in: 1 }, { id: "seen" })).body, { run, duplicate: true });
});

systemTest("a trigger follows the latest version, unless it names one", async () => {
  await using app = await bench(["echo"]);
  await app.api.store("p", through(["echo", "echo"]));
  for (
    const [fields, version, outputs] of [[{}, 2, { Out: 1 }], [{ version: 1 }, 1, { Out: 1 }], [
      { targets: ["Step1"] },
      2,
      { Step1: 1 },
    ]]
  ) {
    const run = await app.api.ended((await (await hook(app.api, fields))({ in: 1 })).body.run);
    assertEquals([run.version, run.outputs], [version, outputs]);
  }
});
