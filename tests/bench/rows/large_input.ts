/** How long a small request waits while the same server runs a CSV of 21 MB. */
import { assertEquals } from "@std/assert";
import wetDays from "../../../examples/wet_days.json" with { type: "json" };
import { figure, median, report, timed } from "../measure.ts";
import { type Client, startServer, TOKEN } from "../processes.ts";

const ROWS = 520_000;
const TURNS = 3;

/** Two rows in five are wet, with 2.5 mm each. */
function csvOf(lineEnd: string, quote: string): string {
  const lines = Array.from({ length: ROWS }, (_, row) => {
    const mm = row % 5 < 2 ? "2.5" : "0.0";
    return `${quote}Seattle${quote},2024-05-${10 + row % 20},${mm},${row % 30}.5,${row},drizzle`;
  });
  return ["location,date,precipitation,temp_max,id,weather", ...lines].join(lineEnd);
}

async function asForm(csv: string): Promise<{ body: string; type: string }> {
  const form = new FormData();
  form.append("Csv", new File([csv], "weather.csv"));
  const encoded = new Response(form);
  return { type: encoded.headers.get("content-type")!, body: await encoded.text() };
}

/** Asks for `/health` again and again until `work` settles, and returns the slowest answer's time. */
async function longestWait(server: Client, work: Promise<unknown>): Promise<number> {
  let isRunning = true;
  work.catch(() => {}).finally(() => isRunning = false);
  let longest = 0;
  while (isRunning) {
    longest = Math.max(longest, (await timed(() => server.call("GET", "/health"))).ms);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  return longest;
}

const requests = {
  "uploaded": await asForm(csvOf("\n", "")),
  "with quotes and CRLF, in JSON": {
    type: "application/json",
    body: JSON.stringify({ params: { Csv: csvOf("\r\n", '"') } }),
  },
};

for (const [name, { body, type }] of Object.entries(requests)) {
  const turns: { wait: number; run: number }[] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    await using server = await startServer("edgeline");
    await server.call("PUT", "/v1/pipelines/rain", JSON.stringify(wetDays));
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": type };
    const run = timed(() => server.call("POST", "/v1/pipelines/rain/runs", body, headers));
    const wait = await longestWait(server, run);
    const { ms, value } = await run;
    assertEquals(value.outputs, { Report: { Seattle: { days: ROWS * 2 / 5, mm: ROWS } } });
    turns.push({ wait, run: ms });
  }
  report({
    work: `HTTP: the longest wait beside a CSV of 21 MB, ${name}`,
    against: "that run's time",
    figures: (["wait", "run"] as const)
      .map((field) => figure(median(turns.map((turn) => turn[field])), "ms")),
    result: median(turns.map(({ wait, run }) => wait / run)),
    unit: "× time",
    atMost: 0.25,
  });
}
