/**
 * Receives webhooks: verify, store, answer, then run.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import type { DeliveriesQuery, DeliveryStatus, RunStatus } from "../../schema/requests.ts";
import { type Issue, ValidationError } from "../errors.ts";
import { unpack } from "../store/bundle.ts";
import { fromJsonColumn } from "../store/query.ts";
import * as queries from "../store/trigger_queries.ts";
import {
  readDelivery,
  type ReadEvent,
  receive,
  verifySubscription,
  type WebhookEvent,
} from "../webhooks/receive.ts";
import { SCHEMES } from "../webhooks/schemes/mod.ts";
import { secretValues } from "../runs/callbacks.ts";
import type { Background, Context } from "../context/context.ts";
import { logDelivery, type ReceivedEvent, reviseDelivery } from "./delivery_writes.ts";
import { ServiceError } from "../context/errors.ts";
import { matchEvent, type TriggerMatch } from "./match_event.ts";
import { AFTER_EVERY_ID, isoTime, type Page, pageOf, rowsFor } from "../context/page.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import type { StoredTrigger, Triggers } from "./triggers.ts";
import { rawWithoutSecrets, withoutSecrets } from "./without_secrets.ts";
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
  /** Why its body could not be parsed, and is text or bytes. */
  unreadable?: string;
  /** Set if its body is bytes, or a form with a binary file. Those are encoded in base64. */
  hasBytes?: true;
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

/** The answer to a webhook request. */
export type WebhookAnswer =
  | { handshake: unknown }
  | {
    receipt: Receipt;
    /** Whether the sender would show a body to a person, and so must get none. */
    isShown: boolean;
  };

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
  ): Promise<WebhookAnswer> {
    const trigger = await this.#parts.triggers.get(name);
    const secrets = this.#secretValues(name, trigger.secret);
    const { headers, url } = request;
    const bytes = await request.bytes();
    const read = await receive({
      ...trigger,
      ...this.#context.limits,
      secrets,
      bytes,
      headers,
      url,
    });
    if (read.kind === "handshake") return { handshake: read.body };

    const size = (read.content ?? bytes).length;
    const { received, match } = await this.#match(read, { trigger, bytes: size });
    const { stored, duplicate } = await logDelivery(received, { trigger, match }, this.#context);

    const { id: delivery, status, runId: run, runStatus, errors } = stored;
    this.#context.log({ event: "delivery", trigger: name, delivery, status, duplicate, run });
    if (run !== null && runStatus !== "succeeded" && runStatus !== "cancelled") {
      this.#parts.dispatcher.wake(background);
    }
    const receipt: Receipt = status === "ignored"
      ? { ignored: true }
      : run === null
      ? { run, duplicate, delivery, errors: JSON.parse(errors!) }
      : { run, duplicate };
    return { receipt, isShown: SCHEMES[trigger.scheme].showsAnswer?.(read.event) ?? false };
  }

  /**
   * Checks the token of a GET by which a sender confirms its subscription.
   *
   * @throws {SignatureError} If the token is wrong.
   */
  async confirm(name: string, url: URL): Promise<void> {
    const { verifyToken, secret } = await this.#parts.triggers.get(name);
    verifySubscription(url, this.#secretValues(name, verifyToken ?? secret));
  }

  /**
   * Matches a stored delivery against its trigger's current definition, and queues a new run.
   *
   * @throws {ValidationError} If it is still invalid.
   */
  async replay(name: string, id: string, background: Background = {}): Promise<Receipt> {
    const trigger = await this.#parts.triggers.get(name);
    const { reading } = await this.#read(name, id);
    const read = await this.#reread(reading, trigger);
    const { received: reread, match } = read ? await this.#match(read, { trigger }) : {
      received: undefined,
      match: await matchEvent({ ...reading, trigger }, this.#context, this.#parts.pipelines),
    };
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
    const { row, reading: { event, unreadable, hasBytes } } = await this.#read(name, id);
    return { ...listingOf(row), event, unreadable, hasBytes };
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

  async #read(
    name: string,
    id: string,
  ): Promise<{ row: queries.FoundDelivery; reading: ReceivedEvent }> {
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

  #secretValues(trigger: string, names: string | string[]): string[] {
    const values = secretValues(names, this.#context.secrets);
    if (values.length > 0) return values;
    throw new ServiceError(
      "misconfigured",
      `The secret of the trigger "${trigger}" is not set on this server`,
    );
  }

  /** Matches an event that has just been read, and gives it as it is to be stored. */
  async #match(
    read: ReadEvent,
    options: { trigger: StoredTrigger; bytes?: number },
  ): Promise<{ received: ReceivedEvent; match: TriggerMatch }> {
    const { secrets } = this.#context;
    const safe = withoutSecrets(read, secrets);
    const match = await matchEvent({ ...safe, ...options }, this.#context, this.#parts.pipelines);
    const raw = match.status === "invalid" && rawWithoutSecrets(read, secrets);
    return { received: { ...safe, ...raw, id: match.senderId ?? safe.id }, match };
  }

  /** Parses an invalid delivery again, since the trigger's `bodyFormat` or a limit may differ now. */
  async #reread(
    { event, raw, decompressed }: ReceivedEvent,
    trigger: StoredTrigger,
  ): Promise<ReadEvent | undefined> {
    if (raw === undefined) return undefined;
    const contentType = event.headers["content-type"];
    const sent = { bytes: Buffer.from(raw, "latin1"), contentType, decompressed };
    return await readDelivery(sent, event, { ...trigger, ...this.#context.limits });
  }
}
