import { type PageQuery, resourceName } from "../../schema/requests.ts";
import type { Trigger } from "../../schema/trigger.ts";
import { parseShape } from "../input/shape.ts";
import { newId } from "../store/id.ts";
import * as queries from "../store/trigger_queries.ts";
import { checkTrigger } from "./check_trigger.ts";
import type { Context } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";
import { isoTime, type Page, pageOf, rowsFor } from "../context/page.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";

/** A trigger as it is stored. */
export interface StoredTrigger extends Trigger {
  /** The last part of its URL, `/webhooks/{name}`. */
  name: string;
  /** When it was last stored. */
  updatedAt: string;
}

function storedOf({ name, definition, updatedAt }: queries.TriggerRow): StoredTrigger {
  return { name, ...JSON.parse(definition), updatedAt: isoTime(updatedAt) };
}

/** Drops the fields that a read adds, so that what was read can be stored again. */
function definitionOf(source: unknown): unknown {
  if (typeof source !== "object" || source === null || Array.isArray(source)) return source;
  const { name: _name, updatedAt: _updatedAt, url: _url, ...definition } = source as Record<
    string,
    unknown
  >;
  return definition;
}

/** The webhook definitions. */
export class Triggers {
  readonly #context: Context;
  readonly #pipelines: Pipelines;

  constructor(context: Context, pipelines: Pipelines) {
    this.#context = context;
    this.#pipelines = pipelines;
  }

  /**
   * Checks a trigger against its pipeline, and stores it in place of any of that name.
   *
   * @throws {ValidationError}
   * @throws {ServiceError} With `createOnly`, if the trigger exists.
   */
  async put(
    name: string,
    source: unknown,
    { createOnly = false }: { createOnly?: boolean } = {},
  ): Promise<{ trigger: StoredTrigger; created: boolean }> {
    parseShape(resourceName, name, "Invalid trigger name");
    const trigger = await checkTrigger(definitionOf(source), this.#context, this.#pipelines);
    const row = {
      name,
      writeId: newId(),
      updatedAt: Date.now(),
      definition: JSON.stringify(trigger),
    };
    const [[stored]] = await this.#context.store.write(
      { statements: [createOnly ? queries.addTrigger(row) : queries.putTrigger(row)] },
      queries.findTrigger(row),
    );
    const created = stored.writeId === row.writeId;
    if (createOnly && !created) {
      throw new ServiceError("precondition", `The trigger "${name}" exists already`);
    }
    return { trigger: storedOf(stored), created };
  }

  /** A trigger. An unknown name gets no suggestion, since anyone can send a delivery to one. */
  async get(name: string): Promise<StoredTrigger> {
    const [[row]] = await this.#context.store.read(queries.findTrigger({ name }));
    if (row === undefined) throw new ServiceError("not-found", `There is no trigger "${name}"`);
    return storedOf(row);
  }

  /** The triggers, by name. */
  async list(query: PageQuery = {}): Promise<Page<StoredTrigger>> {
    const args = { after: query.cursor ?? "", limit: rowsFor(query) };
    const [rows] = await this.#context.store.read(queries.listTriggers(args));
    return pageOf(rows.map(storedOf), query, ({ name }) => name);
  }

  /** Deletes a trigger. The runs that it has started go on. */
  async delete(name: string): Promise<void> {
    await this.get(name);
    await this.#context.store.write({ statements: [queries.deleteTrigger({ name })] });
  }
}
