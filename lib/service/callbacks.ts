import type { CallbackTarget } from "../../schema/trigger.ts";
import { redact, type Secrets } from "../secrets.ts";
import * as queries from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import { jsonColumn } from "../store/query.ts";
import type { Store } from "../store/store.ts";
import { sendCallback } from "../webhooks/callback.ts";
import type { Context } from "./context.ts";
import { clip } from "./errors.ts";
import { hasEnded, readRun } from "./run_record.ts";

const MINUTE = 60;
const HOUR = 60 * MINUTE;

/** Seconds between attempts: twelve of them, over about three days. */
const WAITS = [
  1,
  5,
  30,
  2 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  2 * HOUR,
  5 * HOUR,
  10 * HOUR,
  24 * HOUR,
  24 * HOUR,
];
const TIMEOUT_MS = 15_000;

/** The values of those of some named secrets that are set. */
export function liveSecrets(names: string | readonly string[], secrets: Secrets): string[] {
  return [names].flat().flatMap((name) => secrets[name] ?? []);
}

/** The row of a callback that is owed when a run ends. */
export function callbackFor(runId: string, target: CallbackTarget): queries.CallbackRow {
  return {
    runId,
    messageId: newId(),
    status: "pending",
    attempts: 0,
    nextAt: Date.now(),
    leaseToken: null,
    error: null,
    target: JSON.stringify(target),
  };
}

/** Makes one attempt at the callback that has been due longest. Returns false if none is due. */
export async function sendNextCallback(context: Context, store: Store): Promise<boolean> {
  const now = Date.now();
  const claim = { leaseToken: newId(), now, retryAt: now + TIMEOUT_MS + context.leaseMs };
  const [[row]] = await store.write(
    { statements: [queries.claimCallback(claim)] },
    queries.findClaimedCallback(claim),
  );
  if (row === undefined) return false;
  const target: CallbackTarget = JSON.parse(row.target);
  const { callback: _, ...run } = (await readRun(store, row.runId)).record;
  // A redelivery restarted the run just now, and has armed the callback anew.
  if (!hasEnded(run)) return true;
  const outcome = await sendCallback({
    url: target.url,
    id: row.messageId,
    body: JSON.stringify(run),
    secrets: liveSecrets(target.secret, context.secrets),
    allowHosts: context.allowHosts,
    timeoutMs: TIMEOUT_MS,
  });
  const wait = outcome.gone ? undefined : WAITS.at(row.attempts - 1);
  const status = outcome.delivered ? "delivered" : wait === undefined ? "failed" : "pending";
  const error = outcome.error && clip(redact(outcome.error, context.secrets));
  const nextAt = Date.now() + Math.max(wait ?? 0, outcome.retryAfterSeconds ?? 0) * 1000;
  await store.write({
    statements: [queries.settleCallback({ ...row, status, nextAt, error: jsonColumn(error) })],
  });
  context.log({ event: "callback", run: row.runId, attempt: row.attempts, status, error });
  return true;
}
