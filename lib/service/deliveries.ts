/**
 * Takes webhooks in: store, answer, then run. A delivery and its run are
 * committed in one batch, and the database's unique index on the sender's id
 * decides which of two duplicates makes the run.
 *
 * @module
 */
import type { DeliveriesQuery, DeliveryStatus, RunStatus } from "../../schema/requests.ts";
import { digest } from "../cache/digest.ts";
import { type Issue, ValidationError } from "../errors.ts";
import { redact, redactJson } from "../secrets.ts";
import { packFields, unpack } from "../store/bundle.ts";
import { addCallback, rearmCallback } from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import { fromJsonColumn, jsonColumn } from "../store/query.ts";
import { restartRun } from "../store/run_queries.ts";
import { together, type Write } from "../store/store.ts";
import * as queries from "../store/trigger_queries.ts";
import { receive, type WebhookEvent } from "../webhooks/receive.ts";
import { holding } from "./attempt.ts";
import { callbackFor, liveSecrets } from "./callbacks.ts";
import type { Background, Context } from "./context.ts";
import { clip, clipIssues, ServiceError } from "./errors.ts";
import { judgeEvent, type Judgement } from "./judge_event.ts";
import { rowFor } from "./order.ts";
import { AFTER_EVERY_ID, isoTime, type Page, pageOf, rowsFor } from "./page.ts";
import type { Pipelines } from "./pipelines.ts";
import { queueFull } from "./runs.ts";
import type { StoredTrigger, Triggers } from "./triggers.ts";
import type { Worker } from "./worker.ts";

const LONGEST_SENDER_ID = 200;

/** A webhook request. Its body is read only once its trigger is found. */
export interface WebhookRequest {
  /** Its headers. */
  readonly headers: Headers;
  /** Its URL. */
  readonly url: URL;
  /** Reads its body as it arrived. */
  bytes(): Promise<Uint8Array>;
}

/** The answer to a delivery that is stored. */
export type Receipt =
  | { run: string; duplicate: boolean }
  | { ignored: true }
  | { run: null; duplicate: boolean; delivery: string; errors: Issue[] };

/** A delivery in the log. */
export interface DeliveryListing {
  /** Ours. Ids sort by time. */
  id: string;
  /** The sender's id for it, which a retry repeats. */
  senderId?: string;
  /** The event's name. */
  type?: string;
  /** What became of it. */
  status: DeliveryStatus;
  /** The id of its run. */
  run?: string;
  /** The state of that run. */
  runStatus?: RunStatus;
  /** Why it is invalid. */
  errors?: Issue[];
  /** When it first arrived. */
  receivedAt: string;
}

/** A delivery with its event. */
export interface DeliveryRecord extends DeliveryListing {
  /** What the trigger's expressions read. */
  event: WebhookEvent;
  /** Why its body could not be parsed, and is text. */
  unreadable?: string;
}

function listingOf(row: queries.DeliverySummaryRow): DeliveryListing {
  return {
    id: row.id,
    senderId: fromJsonColumn(row.senderId),
    type: fromJsonColumn(row.type),
    status: row.status,
    run: row.runId ?? undefined,
    runStatus: row.runStatus ?? undefined,
    errors: fromJsonColumn(row.errors),
    receivedAt: isoTime(row.receivedAt),
  };
}

/** The deliveries of webhooks. */
export class Deliveries {
  readonly #context: Context;
  readonly #parts: { pipelines: Pipelines; triggers: Triggers; worker: Worker };

  /** Not for direct use. */
  constructor(
    context: Context,
    parts: { pipelines: Pipelines; triggers: Triggers; worker: Worker },
  ) {
    this.#context = context;
    this.#parts = parts;
  }

  /**
   * Verifies and stores a delivery, and queues its run. A handshake gives its reply instead.
   *
   * @throws {SignatureError} Nothing is stored then.
   */
  async receive(
    name: string,
    request: WebhookRequest,
    background: Background = {},
  ): Promise<Receipt | { handshake: unknown }> {
    const { secrets, limits } = this.#context;
    const trigger = await this.#parts.triggers.get(name);
    const live = liveSecrets(trigger.secret, secrets);
    if (live.length === 0) {
      throw new ServiceError(
        "misconfigured",
        `The secret of the trigger "${name}" is not set on this server`,
      );
    }
    const { scheme, toleranceSeconds } = trigger;
    const { headers, url } = request;
    const bytes = await request.bytes();
    const received = await receive({
      scheme,
      secrets: live,
      bytes,
      headers,
      url,
      toleranceSeconds,
      nesting: limits.nesting,
    });
    if (received.kind === "handshake") return { handshake: received.body };

    const { id, type, event, unreadable } = redactJson(received, secrets) as typeof received;
    const judgement: Judgement = unreadable === undefined
      ? await judgeEvent({ trigger, event }, this.#context, this.#parts.pipelines)
      : { status: "invalid", issues: [{ pointer: "/body", detail: unreadable }] };
    const packed = packFields({ ...event, ...(unreadable && { unreadable }) });
    const delivery = {
      id: newId(),
      trigger: name,
      senderId: jsonColumn(id && id.length > LONGEST_SENDER_ID ? digest(id) : id),
      type: jsonColumn(type && clip(type)),
      receivedAt: Date.now(),
      event: packed.manifest,
    };
    const { outcome, run } = this.#follow(judgement, trigger, delivery);
    const pins = queries.pinToDelivery(
      queries.deliveryOwner(delivery.id),
      packed.texts.keys(),
      delivery.id,
    );
    const logged = {
      statements: [queries.addDelivery({ ...delivery, ...outcome }), ...pins],
      texts: packed.texts,
    };
    const stored = await this.#commit(together(logged, run), delivery, outcome.runId);
    return this.#answer(stored, stored.id !== delivery.id, background);
  }

  /**
   * Judges a stored delivery by its trigger as that is now, and queues a new run for it.
   *
   * @throws {ValidationError} If its parameters are still invalid.
   */
  async replay(name: string, id: string, background: Background = {}): Promise<Receipt> {
    const trigger = await this.#parts.triggers.get(name);
    const { event } = await this.get(name, id);
    const judgement = await judgeEvent({ trigger, event }, this.#context, this.#parts.pipelines);
    if (judgement.status === "invalid") {
      throw new ValidationError("Cannot replay the delivery", judgement.issues);
    }
    if (judgement.status === "ignored") return { ignored: true };
    const delivery = { id, trigger: name, senderId: null };
    const { outcome, run } = this.#follow(judgement, trigger, delivery);
    const revised = { statements: [queries.reviseDelivery({ id, ...outcome })] };
    const stored = await this.#commit(together(revised, run), delivery, outcome.runId);
    if (stored.runId !== outcome.runId) throw queueFull(this.#context);
    return this.#answer(stored, false, background);
  }

  /** One delivery, with its event. */
  async get(name: string, id: string): Promise<DeliveryRecord> {
    const { store } = this.#context;
    const [[row]] = await store.read(
      queries.findDelivery({ deliveryId: id, trigger: null, senderId: null }),
    );
    if (row?.trigger !== name) {
      throw new ServiceError("not-found", `The trigger "${name}" has no delivery "${id}"`);
    }
    const { unreadable, ...event } = Object.fromEntries(await unpack(store, row.event));
    return {
      ...listingOf(row),
      event: event as unknown as WebhookEvent,
      unreadable: unreadable as string | undefined,
    };
  }

  /** A trigger's deliveries, the newest first. */
  async list(name: string, query: DeliveriesQuery = {}): Promise<Page<DeliveryListing>> {
    await this.#parts.triggers.get(name);
    const [rows] = await this.#context.store.read(queries.listDeliveries({
      trigger: name,
      status: query.status ?? null,
      before: query.cursor ?? AFTER_EVERY_ID,
      limit: rowsFor(query),
    }));
    return pageOf(rows.map(listingOf), query, ({ id }) => id);
  }

  /** What a delivery's row is to say, and the write that adds its run if the row comes to say so. */
  #follow(
    judgement: Judgement,
    trigger: StoredTrigger,
    { id: deliveryId, senderId }: { id: string; senderId: string | null },
  ): { outcome: queries.Outcome; run?: Write } {
    const { status } = judgement;
    if (status !== "accepted") {
      const hide = (text: string): string => redact(text, this.#context.secrets);
      const errors = status === "invalid"
        ? JSON.stringify(clipIssues(judgement.issues, hide))
        : null;
      return { outcome: { status, runId: null, errors, room: null } };
    }
    const row = rowFor(judgement.order, { trigger: trigger.name });
    const statements = [queries.addDeliveryRun({ ...row, deliveryId, senderId })];
    if (trigger.callback) statements.push(addCallback(callbackFor(row.id, trigger.callback)));
    return {
      outcome: { status, runId: row.id, errors: null, room: this.#context.queueLength },
      run: together({ statements }, holding(row.id, "params", judgement.order.params)),
    };
  }

  async #commit(
    write: Write,
    { id: deliveryId, trigger, senderId }: { id: string; trigger: string; senderId: string | null },
    runId: string | null,
  ): Promise<queries.DeliverySummaryRow> {
    const found = queries.findDelivery({ deliveryId, trigger, senderId });
    const [[stored]] = await this.#context.store.write(write, found);
    if (stored === undefined || (runId !== null && stored.runId === null)) {
      throw queueFull(this.#context);
    }
    return stored;
  }

  async #answer(
    stored: queries.DeliverySummaryRow,
    duplicate: boolean,
    background: Background,
  ): Promise<Receipt> {
    const { id: delivery, runId: run, runStatus } = stored;
    if (stored.status === "ignored") return { ignored: true };
    if (run === null) return { run, duplicate, delivery, errors: JSON.parse(stored.errors!) };
    if (duplicate && runStatus === "failed") {
      const restart = { id: run, messageId: newId(), now: Date.now() };
      await this.#context.store.write({
        statements: [rearmCallback(restart), restartRun(restart)],
      });
    }
    if (runStatus !== "succeeded" && runStatus !== "cancelled") this.#parts.worker.wake(background);
    return { run, duplicate };
  }
}
