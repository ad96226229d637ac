/**
 * Takes webhooks in: verify, store, answer, then run.
 *
 * @module
 */
import type { DeliveriesQuery, DeliveryStatus, RunStatus } from "../../schema/requests.ts";
import { type Issue, ValidationError } from "../errors.ts";
import { redactJson, type Secrets } from "../secrets.ts";
import { unpack } from "../store/bundle.ts";
import { fromJsonColumn } from "../store/query.ts";
import * as queries from "../store/trigger_queries.ts";
import { receive, type WebhookEvent } from "../webhooks/receive.ts";
import { liveSecrets } from "./callbacks.ts";
import type { Background, Context } from "./context.ts";
import { type Arrival, logDelivery, reviseDelivery } from "./delivery_writes.ts";
import { ServiceError } from "./errors.ts";
import { judgeEvent, type Judgement } from "./judge_event.ts";
import { AFTER_EVERY_ID, isoTime, type Page, pageOf, rowsFor } from "./page.ts";
import type { Pipelines } from "./pipelines.ts";
import type { Triggers } from "./triggers.ts";
import type { Worker } from "./worker.ts";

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

/** Only what the sender wrote is searched: a secret may be spelt like one of our own field names. */
function withoutSecrets({ id, type, event, unreadable }: Arrival, secrets: Secrets): Arrival {
  const written = [id, type, unreadable, event.body, event.headers, event.query] as const;
  const [safeId, safeType, why, body, headers, query] = redactJson(
    written,
    secrets,
  ) as typeof written;
  return { id: safeId, type: safeType, unreadable: why, event: { body, headers, query } };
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

    const arrival = withoutSecrets(received, secrets);
    const { event, unreadable } = arrival;
    const judgement: Judgement = unreadable === undefined
      ? await judgeEvent(
        { trigger, event, bytes: bytes.length },
        this.#context,
        this.#parts.pipelines,
      )
      : { status: "invalid", issues: [{ pointer: "/body", detail: unreadable }] };
    const { stored, duplicate } = await logDelivery(arrival, { trigger, judgement }, this.#context);

    const { id: delivery, status, runId: run, runStatus, errors } = stored;
    this.#context.log({ event: "delivery", trigger: name, delivery, status, duplicate, run });
    if (status === "ignored") return { ignored: true };
    if (run === null) return { run, duplicate, delivery, errors: JSON.parse(errors!) };
    if (runStatus !== "succeeded" && runStatus !== "cancelled") this.#parts.worker.wake(background);
    return { run, duplicate };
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
    const run = await reviseDelivery(id, { trigger, judgement }, this.#context);
    if (judgement.status === "invalid") {
      throw new ValidationError("Cannot replay the delivery", judgement.issues);
    }
    if (run === null) return { ignored: true };
    this.#parts.worker.wake(background);
    return { run, duplicate: false };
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
}
