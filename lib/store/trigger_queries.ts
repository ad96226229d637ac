/**
 * Triggers and their delivery log.
 *
 * @module
 */
import { and, desc, eq, getTableColumns, gt, isNull, lt, or, type SQL, sql } from "drizzle-orm";
import { deliveries, pins, runs, triggers } from "../../schema/tables.ts";
import type { Statement } from "./database.ts";
import {
  type Args,
  build,
  excluded,
  insertSelect,
  jsonEach,
  jsonLists,
  limitOf,
  type Read,
  type RowOf,
  selecting,
  statement,
} from "./query.ts";
import { hasRoom, type RunRow } from "./run_queries.ts";

/** A trigger as it is stored. */
export type TriggerRow = typeof triggers.$inferSelect;

/** A delivery as it is stored. */
export type DeliveryRow = typeof deliveries.$inferSelect;

/** Stores a trigger. A replaced one keeps the `writeId` of the write that made it. */
export const putTrigger = statement<TriggerRow>((arg) =>
  insertSelect(triggers, arg).onConflictDoUpdate({
    target: triggers.name,
    set: { definition: excluded(triggers.definition), updatedAt: excluded(triggers.updatedAt) },
  })
);

/** Stores a trigger, unless one has its name. */
export const addTrigger = statement<TriggerRow>((arg) =>
  insertSelect(triggers, arg).onConflictDoNothing()
);

/** Finds a trigger. */
export const findTrigger = selecting(getTableColumns(triggers))<{ name: string }>((select, arg) =>
  select.from(triggers).where(eq(triggers.name, arg.name)).limit(1)
);

/** Lists triggers by name. */
export const listTriggers = selecting(getTableColumns(triggers))<{ after: string; limit: number }>(
  (select, arg) =>
    select.from(triggers).where(gt(triggers.name, arg.after)).orderBy(triggers.name)
      .limit(limitOf(arg)),
);

/** Lists a pipeline's triggers that name no version, and so run the latest. */
export const listUnpinnedTriggers = selecting(getTableColumns(triggers))<{ name: string }>((
  select,
  arg,
) =>
  select.from(triggers).where(and(
    sql`${triggers.definition} ->> 'pipeline' = ${arg.name}`,
    sql`${triggers.definition} ->> 'version' is null`,
  )).orderBy(triggers.name)
);

/** Deletes a trigger. Its log stays until it is pruned, so that its ids still count as seen. */
export const deleteTrigger = statement<{ name: string }>((arg) =>
  build.delete(triggers).where(eq(triggers.name, arg.name))
);

/** The owner of the long texts of a delivery. */
export function deliveryOwner(id: string): string {
  return `delivery/${id}/event`;
}

/** A delivery's outcome. With a run, fewer than `room` must be queued. */
export type DeliveryOutcome = Pick<DeliveryRow, "status" | "runId" | "errors"> & {
  room: number | null;
};

/** What a delivery's row holds of the request. */
export type DeliveryContent = Pick<DeliveryRow, "senderId" | "type" | "event">;

const fromDuplicate = {
  type: excluded(deliveries.type),
  event: excluded(deliveries.event),
  status: excluded(deliveries.status),
  runId: excluded(deliveries.runId),
  errors: excluded(deliveries.errors),
};

/** Logs a delivery if there is room. A duplicate replaces the original if that has no run. */
export const addDelivery = statement<DeliveryRow & DeliveryOutcome>((arg) =>
  insertSelect(deliveries, arg, { where: hasRoom(arg) })
    .onConflictDoNothing({ target: deliveries.id })
    .onConflictDoUpdate({
      target: [deliveries.trigger, deliveries.senderId],
      set: fromDuplicate,
      setWhere: isNull(deliveries.runId),
    })
);

/** Gives a replayed delivery its new outcome, if there is room. It never loses its run. */
export const reviseDelivery = statement<DeliveryOutcome & { id: string }>((arg) =>
  build.update(deliveries).set({
    status: arg.status,
    runId: arg.runId,
    errors: arg.errors,
  })
    .where(
      and(
        eq(deliveries.id, arg.id),
        hasRoom(arg),
        sql`(${arg.runId} is not null or ${deliveries.runId} is null)`,
      ),
    )
);

function isFromSender(arg: Args<DeliveryArgs>): SQL {
  return and(
    eq(deliveries.trigger, arg.trigger),
    eq(deliveries.senderId, arg.senderId),
  )!;
}

function isThisDelivery(arg: Args<DeliveryArgs>): SQL {
  return or(eq(deliveries.id, arg.deliveryId), isFromSender(arg))!;
}

/** Names a delivery by its own id, or by its sender's. */
export interface DeliveryArgs {
  deliveryId: string;
  trigger: string | null;
  senderId: string | null;
}

/** Adds a run, if the delivery's row refers to it. A duplicate's run names the original row. */
export const addDeliveryRun = statement<RunRow & DeliveryArgs>((arg) => {
  const refersToIt = eq(deliveries.runId, arg.id);
  const own = sql`from ${deliveries} where ${isThisDelivery(arg)} and ${refersToIt}`;
  return insertSelect(runs, arg, {
    where: sql`exists (select 1 ${own})`,
    overrides: {
      deliveryId: sql`(select ${deliveries.id} ${own})`,
      senderId: sql`(select ${deliveries.senderId} ${own})`,
    },
  }).onConflictDoNothing();
});

/** Replaces the event of a delivery with no run. It gains a sender's id that no other one has. */
export const replaceEvent = statement<DeliveryArgs & DeliveryContent>((arg) =>
  build.update(deliveries).set({
    senderId: sql`coalesce(${deliveries.senderId}, (select ${arg.senderId}
      where not exists (select 1 from ${deliveries} where ${isFromSender(arg)})))`,
    type: arg.type,
    event: arg.event,
  }).where(and(eq(deliveries.id, arg.deliveryId), isNull(deliveries.runId)))
);

const pinList = statement<DeliveryArgs & DeliveryContent & { list: string }>((arg) =>
  insertSelect(pins, {
    owner: sql`printf(${deliveryOwner("%s")}, ${deliveries.id})`,
    digest: sql`value`,
  }, {
    from: sql`${deliveries}, ${jsonEach(arg.list)}`,
    where: and(isThisDelivery(arg), eq(deliveries.event, arg.event)),
  }).onConflictDoNothing()
);

/** Pins an event's texts to the row that holds the event: for a duplicate, the original. */
export function pinToDelivery(
  args: DeliveryArgs & DeliveryContent,
  digests: Iterable<string>,
): Statement[] {
  return jsonLists(digests).map((list) => pinList({ ...args, list }));
}

const { event: _event, ...logFields } = getTableColumns(deliveries);
const summaryFields = { ...logFields, runStatus: sql<RunRow["status"] | null>`${runs.status}` };

/** A delivery without its event, and with the state of its run. */
export type DeliverySummaryRow = RowOf<typeof summaryFields>;

const foundFields = {
  ...summaryFields,
  event: deliveries.event,
  runPipeline: sql<string | null>`${runs.pipeline}`,
  runFinishedAt: sql<number | null>`${runs.finishedAt}`,
};

/** A delivery, with the state of its run. */
export type FoundDelivery = RowOf<typeof foundFields>;

/** Finds a delivery. */
export const findDelivery = selecting(foundFields)<DeliveryArgs>(
  (select, arg) =>
    select.from(deliveries).leftJoin(runs, eq(runs.id, deliveries.runId)).where(isThisDelivery(arg))
      .limit(1),
);

/** What a list of deliveries is given. */
export interface ListDeliveriesArgs {
  trigger: string;
  status: string | null;
  /** Only those whose ids sort before this. */
  before: string;
  limit: number;
}

function listing(byStatus: boolean): (args: ListDeliveriesArgs) => Read<DeliverySummaryRow> {
  return selecting(summaryFields)((select, arg) =>
    select.from(deliveries).leftJoin(runs, eq(runs.id, deliveries.runId))
      .where(
        and(
          eq(deliveries.trigger, arg.trigger),
          byStatus ? eq(deliveries.status, arg.status) : undefined,
          lt(deliveries.id, arg.before),
        ),
      )
      .orderBy(desc(deliveries.id)).limit(limitOf(arg))
  );
}

const listAll = listing(false);
const listByStatus = listing(true);

/** Lists a trigger's deliveries, the newest first. A filter has its own query and index. */
export function listDeliveries(args: ListDeliveriesArgs): Read<DeliverySummaryRow> {
  return (args.status === null ? listAll : listByStatus)(args);
}
