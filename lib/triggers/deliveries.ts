/**
 * Receives webhooks: verify, store, answer, then run.
 *
 * @module
 */
import type { DeliveriesQuery, DeliveryStatus, RunStatus } from "../../schema/requests.ts";
import { type Issue, ValidationError } from "../errors.ts";
import { redactJson, type Secrets } from "../secrets.ts";
import { unpack } from "../store/bundle.ts";
import { fromJsonColumn } from "../store/query.ts";
import * as queries from "../store/trigger_queries.ts";
import { type Reading, rereadEvent } from "../webhooks/event.ts";
import { receive, type WebhookEvent } from "../webhooks/receive.ts";
import { type SchemeName, SCHEMES } from "../webhooks/schemes/mod.ts";
import { secretValues } from "../runs/callbacks.ts";
import type { Background, Context } from "../context/context.ts";
import { logDelivery, type ReceivedEvent, reviseDelivery } from "./delivery_writes.ts";
import { ServiceError } from "../context/errors.ts";
import { matchEvent } from "./match_event.ts";
import { AFTER_EVERY_ID, isoTime, type Page, pageOf, rowsFor } from "../context/page.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import type { Triggers } from "./triggers.ts";
import type { Dispatcher } from "../runs/dispatcher.ts";

/** A webhook request. Its body is read only once its trigger is found. */
export interface WebhookRequest {
  readonly headers: Headers;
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
  /** Edgeline's id for it. Ids sort by time. */
  id: string;
  /** The sender's id for it, which a retry repeats. */
  senderId?: string;
  /** The event's name. */
  type?: string;
  status: DeliveryStatus;
  run?: string;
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

/** Only what the sender wrote is searched: a secret may equal one of our own field names. */
function withoutSecrets(received: ReceivedEvent, secrets: Secrets): ReceivedEvent {
  const { event, untyped } = received;
  const written = [
    ...[received.id, received.type, received.unreadable, received.raw] as const,
    ...[event.body, event.headers, event.query] as const,
  ] as const;
  const [id, type, unreadable, safeRaw, body, headers, query] = redactJson(
    written,
    secrets,
  ) as typeof written;
  // In another encoding, the bytes of a secret that the text shows would not be found.
  const raw = body === event.body || received.raw === event.body ? safeRaw : undefined;
  return { id, type, event: { body, headers, query }, untyped, unreadable, raw };
}

/** The deliveries of webhooks. */
export class Deliveries {
  readonly #context: Context;
  readonly #parts: { pipelines: Pipelines; triggers: Triggers; dispatcher: Dispatcher };

  constructor(
    context: Context,
    parts: { pipelines: Pipelines; triggers: Triggers; dispatcher: Dispatcher },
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
    const live = secretValues(trigger.secret, secrets);
    if (live.length === 0) {
      throw new ServiceError(
        "misconfigured",
        `The secret of the trigger "${name}" is not set on this server`,
      );
    }
    const { scheme, toleranceSeconds } = trigger;
    const { headers, url } = request;
    const bytes = await request.bytes();
    const verified = await receive({
      scheme,
      secrets: live,
      bytes,
      headers,
      url,
      toleranceSeconds,
      nesting: limits.nesting,
    });
    if (verified.kind === "handshake") return { handshake: verified.body };

    const received = withoutSecrets(verified, secrets);
    const input = { ...received, trigger, bytes: bytes.length };
    const match = await matchEvent(input, this.#context, this.#parts.pipelines);
    const { stored, duplicate } = await logDelivery(received, { trigger, match }, this.#context);

    const { id: delivery, status, runId: run, runStatus, errors } = stored;
    this.#context.log({ event: "delivery", trigger: name, delivery, status, duplicate, run });
    if (status === "ignored") return { ignored: true };
    if (run === null) return { run, duplicate, delivery, errors: JSON.parse(errors!) };
    if (runStatus !== "succeeded" && runStatus !== "cancelled") {
      this.#parts.dispatcher.wake(background);
    }
    return { run, duplicate };
  }

  /**
   * Matches a stored delivery against its trigger's current definition, and queues a new run.
   *
   * @throws {ValidationError} If it is still invalid.
   */
  async replay(name: string, id: string, background: Background = {}): Promise<Receipt> {
    const trigger = await this.#parts.triggers.get(name);
    const { reading } = await this.#read(name, id);
    const reread = await this.#reread(reading, trigger.scheme);
    const input = { ...reread ?? reading, trigger };
    const match = await matchEvent(input, this.#context, this.#parts.pipelines);
    const run = await reviseDelivery({ id, reread }, { trigger, match }, this.#context);
    if (match.status === "invalid") {
      throw new ValidationError("Cannot replay the delivery", match.issues);
    }
    if (run === null) return { ignored: true };
    this.#parts.dispatcher.wake(background);
    return { run, duplicate: false };
  }

  /** One delivery, with its event. */
  async get(name: string, id: string): Promise<DeliveryRecord> {
    const { row, reading: { event, unreadable } } = await this.#read(name, id);
    return { ...listingOf(row), event, unreadable };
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

  async #read(name: string, id: string): Promise<{ row: queries.FoundDelivery; reading: Reading }> {
    const { store } = this.#context;
    const [[row]] = await store.read(
      queries.findDelivery({ deliveryId: id, trigger: null, senderId: null }),
    );
    if (row?.trigger !== name) {
      throw new ServiceError("not-found", `The trigger "${name}" has no delivery "${id}"`);
    }
    const { body, headers, query, ...rest } = Object.fromEntries(await unpack(store, row.event));
    return { row, reading: { ...rest, event: { body, headers, query } as WebhookEvent } };
  }

  /** Parses a body that could not be parsed before, since a limit may have been raised. */
  async #reread({ event, raw }: Reading, scheme: SchemeName): Promise<ReceivedEvent | undefined> {
    if (raw === undefined) return undefined;
    const { limits, secrets } = this.#context;
    const reading = await rereadEvent(event, raw, limits.nesting);
    return withoutSecrets({ ...SCHEMES[scheme].label(reading.event), ...reading }, secrets);
  }
}
