import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { deskTest } from "./support.ts";

function standIn(answer: Deno.ServeHandler): Deno.HttpServer<Deno.NetAddr> & { url: string } {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
  return Object.assign(server, { url: `http://127.0.0.1:${server.addr.port}` });
}

deskTest("a wrong token exits with 4, and is not shown", async (desk) => {
  await using _server = await desk.serve();
  const said = await desk.refusal(4, "list --token mistaken");
  assert(said.includes("EDGELINE_TOKEN") && !said.includes("mistaken"), said);
});

deskTest("what a server cannot do is refused before it is called", async (desk) => {
  await using server = standIn(() => new Response(null, { status: 500 }));
  for (const command of ["run", "plan", "graph"]) {
    const said = await desk.refusal(2, `${command} wet.json --url ${server.url}`);
    assertStringIncludes(said, "Store the file there with push");
  }
  for (
    const args of ["list --database a.db", "run a --providers a.ts", "serve", "list --token é"]
  ) {
    await desk.refusal(2, `${args} --url ${server.url}`);
  }
  for (
    const url of [server.url.slice("http://".length), server.url.replace("//", "//a:hush@"), ""]
  ) {
    assert(!(await desk.refusal(2, ["list", "--url", url])).includes("hush"));
  }
});

deskTest("a server that hangs up, or says nothing, exits with 3", async (desk) => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const list = `list --url http://127.0.0.1:${listener.addr.port}`;
  const hungUp = desk.refusal(3, list);
  (await listener.accept()).close();
  assertStringIncludes(await hungUp, "Cannot reach http://127.0.0.1:");
  assertStringIncludes(await desk.refusal(3, `${list} --timeout 1`), "no answer in 1 s");
});

deskTest("an answer that is not Edgeline's exits with 3", async (desk) => {
  const answers = [
    new Response("<html>", { headers: { "Content-Type": "text/html" } }),
    Response.json({ other: true }),
    new Response("Not Found", { status: 404 }),
    new Response("Bad Gateway", { status: 502 }),
    new Response(null, { status: 302, headers: { Location: "/elsewhere" } }),
  ];
  await using server = standIn(() => answers.shift()!);
  let said = "";
  for (const args of ["graph a", "list", "run a", "push wet.json", "check wet.json"]) {
    said = await desk.refusal(3, `${args} --url ${server.url}`);
    assertStringIncludes(said, "not as Edgeline does");
  }
  assertStringIncludes(said, "It redirects to /elsewhere");
});

deskTest(
  "run outlasts a gateway's passing fault, and names the run when it gives up",
  async (desk) => {
    const running = { id: "r1", status: "running", nodes: [] };
    const answers = [
      Response.json(running, { status: 202 }),
      new Response(null, { status: 502 }),
      Response.json({ ...running, status: "succeeded", outputs: { A: 1 } }),
      Response.json(running, { status: 202 }),
    ];
    await using server = standIn(() => answers.shift() ?? new Response(null, { status: 502 }));
    assertEquals(await desk.json(`run a --url ${server.url}`), { A: 1 });
    assertStringIncludes(await desk.refusal(3, `run a --url ${server.url} --timeout 1`), "--id r1");
  },
);
