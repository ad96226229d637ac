import type { CallbackTarget, Trigger } from "../../schema/trigger.ts";
import { messageOf } from "../errors.ts";
import { redact, type Secrets } from "../secrets.ts";
import { DamagedValueError } from "../store/bundle.ts";
import * as queries from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import { jsonColumn } from "../store/query.ts";
import { type CallbackOutcome, sendCallback } from "../webhooks/callback.ts";
import { hasShortKey } from "../webhooks/schemes/standard.ts";
import type { Context } from "../context/context.ts";
import { clip } from "../context/errors.ts";
import type { InvocationBudget } from "./worker_pool.ts";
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
const LEAST_TIMEOUT_MS = 2_000;

/** The values of the named secrets that are set. */
export function secretValues(names: string | readonly string[], secrets: Secrets): string[] {
  return [names].flat().flatMap((name) => secrets[name] ?? []);
}

/** The row of a callback that is to be sent when a run ends. */
export function callbackFor(runId: string, target: CallbackTarget): queries.CallbackRow {
  return {
    runId,
    messageId: newId(),
    status: "pending",
    attempts: 0,
    nextAt: queries.NOT_DUE,
    leaseToken: null,
    error: null,
    target: JSON.stringify(target),
  };
}

/** The trigger's callback as it is now. If the trigger is deleted, the run's copy is used. */
function targetOf({ trigger, target }: queries.ClaimedCallback): CallbackTarget | undefined {
  return trigger === null ? JSON.parse(target) : (JSON.parse(trigger) as Trigger).callback;
}

/** A short key is only warned of, since stored triggers that have one must keep working. */
function keyWarning(target: CallbackTarget | undefined, secrets: Secrets): { warning?: string } {
  const name = [target?.secret ?? []].flat()
    .find((name) => secretValues(name, secrets).some(hasShortKey));
  return name === undefined ? {} : {
    warning: `The key in ${name} has fewer than 24 bytes, so its signatures are easy to forge; ` +
      "make another with `openssl rand -base64 32`",
  };
}

/** Posts a claimed callback. Returns `undefined` if a redelivery has restarted the run. */
async function post(
  row: queries.ClaimedCallback,
  { secrets, allowHosts }: Context,
  { store, deadline }: InvocationBudget,
): Promise<CallbackOutcome | undefined> {
  if (row.attempts > WAITS.length + 1) {
    return { delivered: false, gone: true, error: "The last attempt was cut short" };
  }
  try {
    const { callback: _, ...run } = (await readRun(store, row.runId)).record;
    if (!hasEnded(run)) return undefined;
    const target = targetOf(row);
    if (target === undefined) {
      return { delivered: false, gone: true, error: "The trigger has no callback any more" };
    }
    return await sendCallback({
      url: target.url,
      id: row.messageId,
      body: JSON.stringify(run),
      secrets: secretValues(target.secret, secrets),
      allowHosts,
      timeoutMs: Math.min(Math.max(deadline - Date.now(), LEAST_TIMEOUT_MS), TIMEOUT_MS),
    });
  } catch (error) {
    if (!(error instanceof DamagedValueError)) throw error;
    return { delivered: false, gone: false, error: messageOf(error) };
  }
}

/** Makes one attempt at the callback that has been due longest. Returns false if none is due. */
export async function sendNextCallback(
  context: Context,
  budget: InvocationBudget,
): Promise<boolean> {
  const { store } = budget;
  const now = Date.now();
  const claim = { leaseToken: newId(), retryAt: now + TIMEOUT_MS + context.leaseMs };
  const [[row]] = await store.write(
    { statements: [queries.claimCallback({ ...claim, now })] },
    queries.findClaimedCallback(claim),
  );
  if (row === undefined) return false;
  const outcome = await post(row, context, budget);
  if (outcome === undefined) return true;
  const wait = outcome.gone ? undefined : WAITS.at(row.attempts - 1);
  const status = outcome.delivered ? "delivered" : wait === undefined ? "failed" : "pending";
  const error = outcome.error && clip(redact(outcome.error, context.secrets));
  const nextAt = Date.now() + Math.max(wait ?? 0, outcome.retryAfterSeconds ?? 0) * 1000;
  const settled = { ...row, ...claim, status, nextAt, error: jsonColumn(error) } as const;
  await store.write({ statements: [queries.recordCallbackAttempt(settled)] });
  const entry = { event: "callback", run: row.runId, attempt: row.attempts, status, error };
  context.log({ ...entry, ...keyWarning(targetOf(row), context.secrets) });
  return true;
}
