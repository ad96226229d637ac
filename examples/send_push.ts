/**
 * `deno task example:push`: stores a GitHub trigger on the local server, sends
 * it a signed sample push, and prints the report. The server and this task both
 * need the same `EDGELINE_SECRET_GITHUB`.
 *
 * @module
 */
import { createHmac } from "node:crypto";
import type { Problem, RunRecord } from "@edgeline/edgeline/app";
import event from "./push_event.json" with { type: "json" };
import trigger from "./push_trigger.json" with { type: "json" };

const WAIT_MS = 100;
const MOST_LOOKS = 100;

const { PORT, EDGELINE_TOKEN, EDGELINE_SECRET_GITHUB: secret } = Deno.env.toObject();
const server = `http://127.0.0.1:${PORT || 8000}`;

function quit(message: string): never {
  console.error(message);
  Deno.exit(1);
}

async function call<T>(path: string, init: RequestInit = {}): Promise<T> {
  const headers = {
    ...(EDGELINE_TOKEN && { authorization: `Bearer ${EDGELINE_TOKEN}` }),
    ...init.headers,
  };
  const response = await fetch(server + path, { ...init, headers })
    .catch(() => quit(`Nothing answers at ${server}; run "deno task start" first`));
  const answer = await response.json();
  return response.ok ? answer : quit(`${path}: ${(answer as Problem).detail}`);
}

if (!secret) {
  quit('Set EDGELINE_SECRET_GITHUB to one value for both this task and "deno task start"');
}
await call("/v1/triggers/github", { method: "PUT", body: JSON.stringify(trigger) });

const body = JSON.stringify(event);
const receipt = await call<{ run: string }>("/webhooks/github", {
  method: "POST",
  body,
  headers: {
    "content-type": "application/json",
    "x-github-event": "push",
    "x-github-delivery": crypto.randomUUID(),
    "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
  },
});

for (let look = 0; look < MOST_LOOKS; look++) {
  const run = await call<RunRecord>(`/v1/runs/${receipt.run}`);
  if (run.error) quit(run.error.message);
  if (run.status === "succeeded") {
    console.log(JSON.stringify(run.outputs, null, 2));
    Deno.exit(0);
  }
  await new Promise((resolve) => setTimeout(resolve, WAIT_MS));
}
quit(`The run has not ended yet; see ${server}/v1/runs/${receipt.run}`);
