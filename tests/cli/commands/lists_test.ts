import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { bothTest, deskTest, echo } from "../support.ts";

bothTest("list shows pipelines, with their text made harmless", async (desk) => {
  const empty = await desk.call("list");
  assertEquals([empty.code, empty.out], [0, ""]);
  assertStringIncludes(empty.err, "No pipelines in");
  const description = "\x1b]0;title\x07\nfake row\x9b";
  desk.write("echo.json", { ...echo([["A", {}]]), description });
  await desk.text("push echo.json");
  assertMatch(
    await desk.text("list"),
    /^NAME .*\necho +1 +\S+Z +\\u001b\]0;title\\u0007 fake row\\u009b\n$/,
  );
  assertEquals((await desk.json("list --json"))[0].description, description);
});

deskTest("list follows the pages of a long list", async (desk) => {
  await using server = await desk.serve();
  const names = Array.from({ length: 203 }, (_, at) => `p${at}`).sort();
  await Promise.all(names.map((name) => server.app.service.pipelines.put(name, echo([["A", {}]]))));
  assertEquals((await desk.json("list --json")).map(({ name }: { name: string }) => name), names);
});

bothTest("runs filters the history, and shows one run whole", async (desk) => {
  await desk.text("push wet.json");
  await desk.text("run wet -p Csv=@rain.csv");
  await desk.refusal(1, ["run", "wet", "-p", "Csv=a,b\n1,2\n1,2,3"]);
  assertMatch(await desk.text("runs -n 1"), /^ID .*\n\S+ +wet@1 +failed .*\n$/);
  const [{ id }, ...others] = await desk.json("runs wet --status succeeded --json");
  assertEquals(others, []);
  assertEquals((await desk.json(`runs --id ${id}`)).outputs.Report.Oslo.days, 2);
  assertEquals((await desk.json(`runs --id ${id.slice(-8)}`)).id, id);
  assertStringIncludes(await desk.refusal(2, "runs --id 0600e17b"), "give the whole id");
  assertEquals(await desk.json("runs other --json"), []);
  assertStringIncludes(await desk.refusal(2, "runs --id 1"), 'There is no run "1"');
});
