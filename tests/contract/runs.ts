/** Synchronous runs, and their history. */
import { assertEquals, assertObjectMatch } from "@std/assert";
import type { Api, Json } from "../support/api.ts";
import { chain } from "./chain.ts";
import { echo, formulas, ladder, sumOfSquares } from "./documents.ts";
import { readAll } from "./pipelines.ts";
import { assertMistakes, assertProblem } from "./problems.ts";
import type { Cases } from "./target.ts";

function post(api: Api, name: string, body: unknown) {
  return api.call("POST", `/v1/pipelines/${name}/runs`, body);
}

const PRICING = formulas({
  Price: { type: "number", minimum: 0 },
  Count: { type: "integer", default: 2 },
  Unit: { enum: ["EUR", "USD"], default: "EUR" },
}, {
  Total: ["Price * Count", "Price", "Count"],
  Label: ["Total & ' ' & Unit", "Total", "Unit"],
});

export const runCases: Cases = {
  async "a run answers with its outputs and nodes, and reads back the same"({ api }) {
    await api.store("pricing", PRICING);
    const run = await api.run("pricing", { params: { Price: 21 } });
    assertObjectMatch(run, {
      pipeline: "pricing",
      version: 1,
      status: "succeeded",
      outputs: { Label: "42 EUR" },
      executed: 2,
      nodes: ["Total", "Label"].map((key) => ({ key, executed: 1, cached: 0 })),
    });
    assertEquals((await api.get(`/v1/runs/${run.id}`)).body, run);
    assertEquals((await api.get(`/v1/runs/${run.id}/params`)).body, { Price: 21 });
    assertProblem(await api.get("/v1/runs/no-such-run"), 404);
  },

  async "targets pick the outputs, and a value for a computed key cuts off its branch"({ api }) {
    await api.store("pricing", PRICING);
    const picked = await api.run("pricing", { params: { Price: 4 }, targets: ["Total", "Count"] });
    assertEquals([picked.outputs, picked.executed], [{ Total: 8, Count: 2 }, 1]);
    const cut = await api.run("pricing", { params: { Total: 7 } });
    assertEquals([cut.outputs, cut.executed], [{ Label: "7 EUR" }, 1]);
  },

  async "every bad parameter and target is reported at once, and nothing runs"({ api }) {
    await api.store("refused", PRICING);
    assertMistakes(await post(api, "refused", { params: { Count: 1.5, Unit: "GBP", Prise: 1 } }), {
      "/params/Price": "required",
      "/params/Count": "integer",
      "/params/Unit": "EUR",
      "/params/Prise": '"Price"',
    });
    assertMistakes(
      await post(api, "refused", { params: { Price: -1 }, targets: ["Lable", "Total"] }),
      {
        "/targets/0": '"Label"',
        "/params/Price": "0",
      },
    );
    assertMistakes(await post(api, "refused", { parms: {}, cache: "no" }), {
      "/parms": '"params"',
      "/cache": "refresh",
    });
    assertEquals((await api.get("/v1/runs?pipeline=refused")).body.items, []);
  },

  async "a provider that throws gets 424, and the results before it stay cached"({ api }) {
    await api.store("thrown", chain("square", "failUntil"));
    const request = { params: { In: 2 ** 25 } };
    for (const executed of [2, 1]) {
      const problem = assertProblem(await post(api, "thrown", request), 424, "not yet");
      assertObjectMatch(problem, { node: "Out", provider: "failUntil@1" });
      assertObjectMatch((await api.get(`/v1/runs/${problem.run}`)).body, {
        status: "failed",
        executed,
        error: { code: "node", node: "Out" },
      });
    }
  },

  async "both schedulers give the same outputs"({ api }) {
    await api.store("scheduled", sumOfSquares());
    for (const scheduler of ["naive", "concurrent"]) {
      const run = await api.run("scheduled", {
        params: { In: [1, 2, 3] },
        scheduler,
        cache: "off",
      });
      assertObjectMatch(run, { scheduler, outputs: { Sum: 14 }, executed: 4 });
    }
  },

  async "forms, files and the query are converted by the parameters' schemas"({ api }) {
    await api.store(
      "typed",
      echo({
        Size: { type: "number" },
        Loud: { type: "boolean" },
        Tags: { type: "array", items: { type: "integer" } },
        Note: { type: "string", default: "none" },
      }),
    );
    const expected = { Size: 5, Loud: false, Tags: [1, 2], Note: "none" };
    const fields = new URLSearchParams("Size=5&Loud=false&Tags=1&Tags=2&Note=");
    assertEquals((await api.run("typed", fields)).outputs, expected);
    assertEquals(
      (await api.call("POST", `/v1/pipelines/typed/runs?${fields}`)).body.outputs,
      expected,
    );
    const form = new FormData();
    for (const [name, value] of fields) if (name !== "Note") form.append(name, value);
    form.append("Note", new File([new Uint8Array([0x63, 0x61, 0x66, 0xe9])], "latin.txt"));
    assertEquals((await api.run("typed", form)).outputs, { ...expected, Note: "café" });
  },

  async "large integers and values that JSON lacks come back as they were sent"({ api }) {
    await api.store("exact", chain({ slow: 0 }));
    const large = await api.run("exact", '{"params": {"In": 12345678901234567891}}');
    assertEquals(large.outputs, { Out: "12345678901234567891" });
    const In = [
      { $edgeline: "Date", value: "2024-02-29T12:00:00.000Z" },
      { $edgeline: "bigint", value: "12345678901234567891" },
      "\u0000 \ud800 雨",
    ];
    for (const executed of [1, 0]) {
      const run = await api.run("exact", { params: { In } });
      assertEquals([run.outputs, run.executed], [{ Out: In }, executed]);
      assertEquals((await api.get(`/v1/runs/${run.id}`)).body.outputs, { Out: In });
    }
  },

  async "history lists the newest first, in pages, by pipeline and status"({ api }) {
    await api.store("history", ladder(1, "1 + x"));
    const ids: string[] = [];
    for (const In of [1, 2, "text", 4, 5]) {
      const { body } = await post(api, "history", { params: { In } });
      ids.unshift(body.id ?? body.run);
    }
    const listed = async (query: string) =>
      (await readAll(api, `/v1/runs?pipeline=history${query}`, 2)).map(({ id }: Json) => id);
    assertEquals(await listed(""), ids);
    assertEquals(await listed("&status=failed"), [ids[2]]);
    assertMistakes(await api.get("/v1/runs?status=done"), { "/status": "succeeded" });
  },
};
