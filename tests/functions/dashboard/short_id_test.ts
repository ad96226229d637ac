import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { shortId, wholeRunId } from "../../../functions/dashboard/short_id.ts";
import { siteTest } from "./support.ts";

siteTest("the short id that a page shows leads to its run", async (site) => {
  const { id } = await site.app.service.runs.start("controls", { params: { Text: "x" } });
  const { path, body } = await site.open(`/runs/${shortId(id)}?node=Echo`);
  assertEquals(path, `/runs/${id}?node=Echo`);
  assertStringIncludes(body, `data-copy="${id}"`);
  const { status, text } = await site.open("/runs/0600e17b");
  assertEquals(status, 404);
  assertStringIncludes(text, 'none have the short id "0600e17b"; give the whole id');
});

Deno.test("wholeRunId() searches the latest thousand runs, and never guesses", async () => {
  const runs = Array.from({ length: 1_100 }, (_, n) => ({ id: `run-${10_000_000 + n}` }));
  runs[500] = { id: "other-10000007" };
  const find = (id: string) =>
    wholeRunId(id, ({ cursor = "0", limit }) => {
      const end = +cursor + limit;
      return Promise.resolve({
        items: runs.slice(+cursor, end),
        next: runs[end] ? `${end}` : null,
      });
    });
  assertEquals(await find("10000999"), "run-10000999");
  await assertRejects(() => find("10001000"), Error, "Of the latest 1,000 runs, none");
  await assertRejects(() => find("10000007"), Error, "2 have the short id");
});
