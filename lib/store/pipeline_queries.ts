/**
 * Pipelines and their immutable versions.
 *
 * @module
 */
import { and, desc, eq, gt, isNull, lt, type SQL, sql } from "drizzle-orm";
import { chunks, pipelines, versions } from "../../schema/tables.ts";
import { pinning, readingChunks } from "./chunks.ts";
import { type Args, build, insertSelect, itemsOf, limitOf, selecting, statement } from "./query.ts";

function latest(column: typeof versions.version | typeof versions.digest, name: SQL): SQL {
  return sql`(select ${sql.identifier(column.name)} from ${versions} latest
    where latest.name = ${name} order by latest.version desc limit 1)`;
}

function latestVersion(arg: Args<{ name: string }>): SQL {
  return latest(versions.version, arg.name);
}

function isWanted(arg: Args<VersionArgs>): SQL {
  return and(
    eq(versions.name, arg.name),
    eq(versions.version, sql`coalesce(${arg.version}, ${latestVersion(arg)})`),
  )!;
}

function wasWritten(arg: Args<PutArgs>): SQL {
  return sql`exists (select 1 from ${versions}
  where ${versions.name} = ${arg.name} and ${versions.writeId} = ${arg.writeId})`;
}

function liveVersion(arg: Args<{ name: string }>): SQL {
  return sql`(select ${latestVersion(arg)} from ${pipelines}
  where ${pipelines.name} = ${arg.name} and ${pipelines.archivedAt} is null)`;
}

/** `expected` is NULL for any state, 0 for no live pipeline, -1 for a live one, or its version. */
function isExpected(arg: Args<Pick<PutArgs, "name" | "expected">>): SQL {
  return sql`case
  when ${arg.expected} is null then true
  when ${arg.expected} = -1 then ${liveVersion(arg)} is not null
  else coalesce(${liveVersion(arg)}, 0) = ${arg.expected} end`;
}

/** A version, or with NULL the latest. */
export interface VersionArgs {
  name: string;
  version: number | null;
}

const versionFields = {
  name: versions.name,
  version: versions.version,
  digest: versions.digest,
  description: versions.description,
  createdAt: versions.createdAt,
};

/** Finds a version. */
export const findVersion = selecting({
  ...versionFields,
  writeId: versions.writeId,
  archivedAt: pipelines.archivedAt,
})<VersionArgs>((select, arg) =>
  select.from(versions).innerJoin(pipelines, eq(pipelines.name, versions.name)).where(isWanted(arg))
    .limit(1)
);

/** Reads the first page of a version's document, unless its digest is the one that is `held`. */
export const chunksOfVersion = readingChunks<VersionArgs & { held: string }>((arg) =>
  sql`${chunks.digest} = (select ${versions.digest} from ${versions}
    where ${isWanted(arg)} and ${versions.digest} <> ${arg.held})`
);

/** The arguments of a document's write. */
export interface PutArgs {
  name: string;
  /** Made anew for each write. */
  writeId: string;
  /** Of the document's text. */
  digest: string;
  /** JSON text. */
  description: string | null;
  createdAt: number;
  /** NULL for any state, 0 for no live pipeline, -1 for a live one, or its version. */
  expected: number | null;
}

/** Adds the next version, unless a live pipeline has this document or is not as expected. */
export const addVersion = statement<PutArgs>((arg) => {
  const isUnchanged = sql`${liveVersion(arg)} is not null
    and ${latest(versions.digest, arg.name)} = ${arg.digest}`;
  return insertSelect(versions, arg, {
    where: sql`${isExpected(arg)} and not (${isUnchanged}) and not ${wasWritten(arg)}`,
    overrides: { version: sql`coalesce(${latestVersion(arg)}, 0) + 1` },
  });
});

/** Makes the pipeline live, if this write added a version. */
export const revivePipeline = statement<PutArgs>((arg) =>
  insertSelect(pipelines, { name: arg.name, archivedAt: sql`null` }, { where: wasWritten(arg) })
    .onConflictDoUpdate({ target: pipelines.name, set: { archivedAt: sql`null` } })
);

/** Pins a document that some version of the pipeline `id` has. */
export const pinDocument = pinning((arg) =>
  sql`exists (select 1 from ${versions}
    where ${versions.name} = ${arg.id} and ${versions.digest} = value)`
);

/** The version that a write added, if it did. */
export const findWritten = selecting({ version: versions.version })<PutArgs>((select, arg) =>
  select.from(versions)
    .where(and(eq(versions.name, arg.name), eq(versions.writeId, arg.writeId))).limit(1)
);

/** Archives a live pipeline that is as expected. */
export const archivePipeline = statement<{ name: string; now: number; expected: number | null }>(
  (arg) =>
    build.update(pipelines).set({ archivedAt: arg.now })
      .where(and(eq(pipelines.name, arg.name), isNull(pipelines.archivedAt), isExpected(arg))),
);

/** Lists the live pipelines by name, each with its latest version. */
export const listPipelines = selecting(versionFields)<{ after: string; limit: number }>((
  select,
  arg,
) =>
  select.from(pipelines).innerJoin(
    versions,
    and(
      eq(versions.name, pipelines.name),
      eq(versions.version, latest(versions.version, sql`${pipelines.name}`)),
    ),
  ).where(and(isNull(pipelines.archivedAt), gt(pipelines.name, arg.after)))
    .orderBy(pipelines.name).limit(limitOf(arg))
);

/** Lists a pipeline's versions, the newest first. */
export const listVersions = selecting(versionFields)<
  { name: string; before: number; limit: number }
>(
  (select, arg) =>
    select.from(versions)
      .where(and(eq(versions.name, arg.name), lt(versions.version, arg.before)))
      .orderBy(desc(versions.version)).limit(limitOf(arg)),
);

function isLiveAmong(arg: Args<{ names: string }>): SQL {
  return sql`(${versions.name}, ${versions.version}) in (
    select ${pipelines.name}, ${latest(versions.version, sql`${pipelines.name}`)} from ${pipelines}
    where ${pipelines.name} in ${itemsOf(arg.names)} and ${pipelines.archivedAt} is null)`;
}

/** Finds the latest version of each live pipeline among the given names. */
export const findLive = selecting(versionFields)<{ names: string }>((select, arg) =>
  select.from(versions).where(isLiveAmong(arg))
);

/** Reads the first page of those versions' documents. */
export const chunksOfLive = readingChunks<{ names: string }>((arg) =>
  sql`${chunks.digest} in (select ${versions.digest} from ${versions} where ${isLiveAmong(arg)})`
);

/** Finds which of the given names have ever been stored. */
export const findNames = selecting({ name: pipelines.name })<{ names: string }>((select, arg) =>
  select.from(pipelines).where(sql`${pipelines.name} in ${itemsOf(arg.names)}`)
);
