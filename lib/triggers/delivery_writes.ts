/**
 * Commits a delivery's outcome. The delivery and its run go in one batch, and the
 * unique index on the sender's id decides which of two duplicates makes the run.
 *
 * @module
 */
import { digest } from "../cache/digest.ts";
import { redact } from "../secrets.ts";
import { packFields } from "../store/bundle.ts";
import { addCallback } from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import { jsonColumn } from "../store/query.ts";
import { findRun } from "../store/run_queries.ts";
import { mergeWrites, type Write } from "../store/store.ts";
import * as queries from "../store/trigger_queries.ts";
import type { Reading } from "../webhooks/event.ts";
import { callbackFor } from "../runs/callbacks.ts";
import type { Context } from "../context/context.ts";
import { clip, clipIssues } from "../context/errors.ts";
import type { TriggerMatch } from "./match_event.ts";
import { rowFor } from "../runs/validate_run.ts";
import { pinTexts, restarting } from "../runs/run_writes.ts";
import { queueFull } from "../runs/runs.ts";
import type { StoredTrigger } from "./triggers.ts";

const LONGEST_SENDER_ID = 200;

/** An authentic event, with no secret in it. */
export interface ReceivedEvent extends Reading {
  /** The sender's id for it. */
  readonly id?: string;
  readonly type?: string;
  /** The body of an invalid delivery, one character for each byte, so that a replay can parse it. */
  readonly raw?: string;
}

/** A trigger, and the result of matching an event against it. */
export interface MatchedTrigger {
  readonly trigger: StoredTrigger;
  readonly match: TriggerMatch;
}

/** A delivery's outcome, and the write that adds its run if the row takes that outcome. */
function outcomeOf(
  { trigger, match }: MatchedTrigger,
  delivery: queries.DeliveryArgs,
  { secrets, queueLength }: Context,
): { outcome: queries.DeliveryOutcome; run?: Write } {
  const outcome = { status: match.status, runId: null, errors: null, room: null };
  if (match.status === "ignored") return { outcome };
  if (match.status === "invalid") {
    const errors = JSON.stringify(clipIssues(match.issues, (text) => redact(text, secrets)));
    return { outcome: { ...outcome, errors } };
  }
  const row = rowFor(match.run, { trigger: trigger.name });
  const statements = [queries.addDeliveryRun({ ...row, ...delivery })];
  if (trigger.callback) statements.push(addCallback(callbackFor(row.id, trigger.callback)));
  return {
    outcome: { ...outcome, runId: row.id, room: queueLength },
    run: mergeWrites({ statements }, pinTexts(row.id, "params", match.run.params)),
  };
}

/** The columns that hold an event, and the write that stores and pins its long texts. */
function contentOf(
  { id, type, event, ...notes }: ReceivedEvent,
  place: Omit<queries.DeliveryArgs, "senderId">,
): { content: queries.DeliveryContent; pinned: Write } {
  const parts = Object.entries({ ...event, ...notes });
  const { manifest, texts } = packFields(
    Object.fromEntries(parts.filter(([, value]) => value !== undefined)),
  );
  const content = {
    senderId: jsonColumn(id && id.length > LONGEST_SENDER_ID ? digest(id) : id || null),
    type: jsonColumn(type ? clip(type) : null),
    event: manifest,
  };
  const statements = queries.pinToDelivery({ ...place, ...content }, texts.keys());
  return { content, pinned: { statements, texts } };
}

/**
 * Logs a delivery and queues its run. A duplicate gets the first one's row, and
 * restarts its failed run if the trigger would start that pipeline for it now.
 *
 * @throws {ServiceError} If a run is needed and the queue is full; nothing is stored then.
 */
export async function logDelivery(
  received: ReceivedEvent,
  matched: MatchedTrigger,
  context: Context,
): Promise<{ stored: queries.FoundDelivery; duplicate: boolean }> {
  const { trigger } = matched;
  const place = { deliveryId: newId(), trigger: trigger.name };
  const { content, pinned } = contentOf(received, place);
  const delivery = { ...place, senderId: content.senderId };
  const { outcome, run } = outcomeOf(matched, delivery, context);
  const row = { ...place, ...content, ...outcome, id: place.deliveryId, receivedAt: Date.now() };
  const [[stored]] = await context.store.write(
    mergeWrites({ statements: [queries.addDelivery(row)] }, pinned, run),
    queries.findDelivery(delivery),
  );
  if (stored === undefined || (run && stored.runId === null)) throw queueFull(context);
  const duplicate = stored.id !== row.id;
  // After a lost reply, a run that this very request made may have failed already.
  const failedBefore = stored.runStatus === "failed" && stored.runId !== outcome.runId;
  if (failedBefore && run && stored.runPipeline === trigger.pipeline) {
    await restart(stored, trigger, context);
  }
  return { stored, duplicate };
}

async function restart(
  stored: queries.FoundDelivery,
  { callback }: StoredTrigger,
  context: Context,
): Promise<void> {
  const [id, failedAt] = [stored.runId!, stored.runFinishedAt!];
  const [[after]] = await context.store.write(
    restarting({ id, failedAt, room: context.queueLength }, callback && callbackFor(id, callback)),
    queries.findDelivery({ ...stored, deliveryId: stored.id }),
  );
  // Still failed, or pruned just now: either way the sender has to try again.
  if (!after?.runStatus || after.runFinishedAt === failedAt) throw queueFull(context);
}

/**
 * Gives a logged delivery a new outcome, and its event as `reread` if its body was parsed again.
 * Returns the id of the run that it queued, if any. A delivery that has had a run keeps it,
 * unless it gets another.
 *
 * @throws {ServiceError} If a run is needed and the queue is full.
 */
export async function reviseDelivery(
  { id, reread }: { id: string; reread?: ReceivedEvent },
  matched: MatchedTrigger,
  context: Context,
): Promise<string | null> {
  const delivery = { deliveryId: id, trigger: matched.trigger.name, senderId: null };
  const { outcome, run } = outcomeOf(matched, delivery, context);
  const { content, pinned } = reread ? contentOf(reread, delivery) : {};
  const statements = [
    ...content ? [queries.replaceEvent({ ...delivery, ...content })] : [],
    queries.reviseDelivery({ id, ...outcome }),
  ];
  const [[added]] = await context.store.write(
    mergeWrites({ statements }, pinned, run),
    findRun({ id: outcome.runId ?? "" }),
  );
  if (run && added === undefined) throw queueFull(context);
  return outcome.runId;
}
