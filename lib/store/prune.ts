/**
 * Deletes old runs and deliveries, with what only they held.
 *
 * @module
 */
import { and, eq, inArray, lt, type SQL, sql } from "drizzle-orm";
import { callbacks, deliveries, pins, runs } from "../../schema/tables.ts";
import { releasing } from "./chunks.ts";
import { idAt } from "./id.ts";
import { type Args, build, itemsOf, selecting, statement } from "./query.ts";
import { hasEnded, RUN_PARTS, runOwner } from "./run_queries.ts";
import type { Store } from "./store.ts";
import { deliveryOwner } from "./trigger_queries.ts";

/** Keeps a round within one argument, and its write lock short. */
const ROWS_PER_ROUND = 5_000;

interface Cutoff {
  cutoff: number;
  id: string;
}

function isExpired(arg: Args<Cutoff>): SQL {
  return sql`${hasEnded} and ${runs.finishedAt} < ${arg.cutoff} and not exists (
  select 1 from ${callbacks} where ${callbacks.runId} = ${runs.id} and ${callbacks.status} = 'pending')`;
}

const oldRuns = selecting({ id: runs.id })<Cutoff>((select, arg) =>
  select.from(runs).where(and(lt(runs.id, arg.id), isExpired(arg))).limit(ROWS_PER_ROUND)
);
const oldDeliveries = selecting({ id: deliveries.id })<Cutoff>((select, arg) =>
  select.from(deliveries).leftJoin(runs, eq(runs.id, deliveries.runId))
    .where(and(lt(deliveries.id, arg.id), sql`(${runs.id} is null or ${isExpired(arg)})`))
    .limit(ROWS_PER_ROUND)
);

// A redelivery may have restarted a run since it was picked, so each delete asks again.
const deleteRuns = statement<Cutoff & { ids: string }>((arg) =>
  build.delete(runs).where(and(inArray(runs.id, itemsOf(arg.ids)), isExpired(arg)))
);
const deleteDeliveries = statement<Cutoff & { ids: string }>((arg) =>
  build.delete(deliveries).where(sql`${inArray(deliveries.id, itemsOf(arg.ids))} and not exists (
    select 1 from ${runs} where ${runs.id} = ${deliveries.runId} and not (${isExpired(arg)}))`)
);
const deleteCallbacks = statement<{ ids: string }>((arg) =>
  build.delete(callbacks).where(sql`${inArray(callbacks.runId, itemsOf(arg.ids))}
    and not exists (select 1 from ${runs} where ${runs.id} = ${callbacks.runId})`)
);
const release = releasing<{ owners: string }>((arg) =>
  sql`${pins.owner} in (
    select value ->> 0 from json_each(${arg.owners}) owner
    where not exists (select 1 from ${runs} where ${runs.id} = owner.value ->> 1)
    and not exists (select 1 from ${deliveries} where ${deliveries.id} = owner.value ->> 1))`
);

/** What a call of {@linkcode prune} removed. */
export interface Pruned {
  runs: number;
  deliveries: number;
}

/** Deletes what ended before `cutoff`, in at most `rounds` rounds of two round trips. */
export async function prune(store: Store, cutoff: number, rounds: number): Promise<Pruned> {
  const args = { cutoff, id: idAt(cutoff) };
  const pruned = { runs: 0, deliveries: 0 };
  for (let round = 0; round < rounds; round++) {
    const found = await store.read(oldRuns(args), oldDeliveries(args));
    const [runIds, deliveryIds] = found.map((rows) => rows.map(({ id }) => id));
    if (runIds.length + deliveryIds.length === 0) break;
    const owners = [
      ...RUN_PARTS.map((part) => runIds.map((id) => [runOwner(id, part), id])),
      deliveryIds.map((id) => [deliveryOwner(id), id]),
    ];
    await store.write({
      statements: [
        deleteDeliveries({ ...args, ids: JSON.stringify(deliveryIds) }),
        deleteRuns({ ...args, ids: JSON.stringify(runIds) }),
        deleteCallbacks({ ids: JSON.stringify(runIds) }),
        ...owners.flatMap((list) => release({ owners: JSON.stringify(list) })),
      ],
    });
    pruned.runs += runIds.length;
    pruned.deliveries += deliveryIds.length;
    if (Math.max(runIds.length, deliveryIds.length) < ROWS_PER_ROUND) break;
  }
  return pruned;
}
