/**
 * Keys name the values of a graph. A key's identity is its name, so two
 * objects with one name are the same key.
 *
 * @module
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { quoteSome } from "../suggest.ts";
import { GraphError } from "./errors.ts";

/**
 * Named here, since `deno doc` cannot see into npm packages.
 *
 * @internal
 */
type StandardSchema<In, Out> = StandardSchemaV1<In, Out>;

/** A zod schema, or any other Standard Schema, that takes `In` and gives `Out`. */
export type Schema<In = unknown, Out = In> = StandardSchema<In, Out>;

/** An argument of a generic key that matches any name, or one of `constraints`. */
export interface TypeVar<Name extends string = string> {
  /** The variable's name. Two variables of one name in one provider are the same. */
  readonly name: string;
  /** The names that it may stand for; any name, if absent. */
  readonly constraints?: readonly Name[];
  /** Stops a key, which also has a `name`, from being accepted as a variable. */
  readonly schema?: never;
}

/**
 * An argument of a generic key: a name, or a variable.
 *
 * @internal
 */
export type TypeArgument<Name extends string = string> = Name | TypeVar;

/** A value for a key, for one run. Made by {@linkcode Key.is}. */
export interface Param {
  /** The key that is given a value. */
  readonly key: AnyKey;
  /** The value, before validation. */
  readonly value: unknown;
}

const NO_ARGUMENTS: readonly TypeArgument[] = Object.freeze([]);

/**
 * The name of a value of type `T`. As a parameter it is given an `In`, which
 * differs from `T` when its schema converts or has a default.
 *
 * Make one with {@linkcode key} or {@linkcode GenericKey.of}.
 */
export class Key<T = unknown, In = T> {
  /**
   * Carries the types; absent at run time. `input` is a method so that a key with a default, which
   * also accepts `undefined`, is assignable to `Key<T>`.
   *
   * @internal
   */
  declare readonly "~types"?: { readonly value: T; input(value: In): void };
  /** `MinRain`, or `Rain[Seattle]` for an instance of a generic key. */
  readonly name: string;
  /** Validates the key's value when it is a parameter. */
  readonly schema: Schema<unknown, T> | undefined;
  /** The generic key that this is an instance of. */
  readonly generic: GenericKey<T, In> | undefined;
  /**
   * The generic key's arguments.
   *
   * @internal
   */
  readonly args: readonly TypeArgument[];
  /** Whether any argument is still a variable. */
  readonly isPattern: boolean;

  /**
   * Not for direct use: it does not check the name.
   *
   * @internal
   */
  constructor(
    name: string,
    schema?: Schema<unknown, T>,
    instance?: { generic: GenericKey<T, In>; args: readonly TypeArgument[] },
  ) {
    this.name = name;
    this.schema = schema;
    this.generic = instance?.generic;
    this.args = instance?.args ?? NO_ARGUMENTS;
    this.isPattern = instance !== undefined && instance.args.some((arg) => typeof arg !== "string");
  }

  /** Pairs the key with a value, for the `params` of a run. */
  is(value: In): Param {
    return { key: this, value };
  }

  /** The key's name. */
  toString(): string {
    return this.name;
  }
}

/** A key of any type. */
export type AnyKey = Key<unknown, unknown>;

/** The type of a key's value. */
export type ValueOf<K> = K extends Key<infer T, unknown> ? T : never;

/** The type that a key takes as a parameter. */
export type InputOf<K> = K extends Key<unknown, infer In> ? In : never;

/**
 * The arguments of {@linkcode GenericKey.of}: one for each variable.
 *
 * @internal
 */
export type ArgumentsFor<Vars extends readonly TypeVar[]> = {
  readonly [I in keyof Vars]: Vars[I] extends TypeVar<infer Name> ? TypeArgument<Name> : never;
};

/** A family of keys that differ by names, such as `Rain[Seattle]` and `Rain[NewYork]`. */
export interface GenericKey<
  T = unknown,
  In = T,
  Vars extends readonly TypeVar[] = readonly TypeVar[],
> {
  /** The name before the brackets. */
  readonly name: string;
  /** The variables that it was declared with. */
  readonly variables: readonly TypeVar[];
  /** The schema of every instance. */
  readonly schema: Schema<unknown, T> | undefined;
  /** Applies arguments. With only names the result is a concrete key; otherwise it is a pattern. */
  of(...args: ArgumentsFor<Vars>): Key<T, In>;
}

function checkName(what: string, name: string, forbidden: RegExp): void {
  if (typeof name !== "string" || name === "" || name !== name.trim()) {
    const shown = name as unknown instanceof Key ? `by the key ${name}` : JSON.stringify(name);
    throw new GraphError(
      `Cannot make a ${what} named ${shown}: ` +
        "a name is text, not empty, with no space at either end",
    );
  }
  const character = forbidden.exec(name)?.[0];
  if (character !== undefined) {
    throw new GraphError(
      `Cannot make a ${what} named ${JSON.stringify(name)}: it may not contain ` +
        `${JSON.stringify(character)}${
          "[],".includes(character) ? ", which generic keys use" : ""
        }`,
    );
  }
}

const NOT_IN_KEY = /[[\]\p{Cc}\p{Cs}]/u;
const NOT_IN_ARGUMENT = /[[\],\p{Cc}\p{Cs}]/u;

/** Whether `value` is a Standard Schema. */
export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?.["~standard"]?.validate === "function";
}

function checkSchema(name: string, schema: Schema | undefined): void {
  if (schema === undefined || isSchema(schema)) return;
  throw new GraphError(
    `Cannot make the key "${name}": its schema must be a zod schema or another Standard Schema`,
    { key: name },
  );
}

/**
 * Declares a key. Its types come from the schema, or are stated: `key<number>("Total")`.
 *
 * @example A parameter with a default
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import * as z from "zod";
 * import { key, Pipeline } from "@edgeline/edgeline";
 *
 * const MinRain = key("MinRain", z.number().min(0).default(1));
 * assertEquals(await new Pipeline().compute(MinRain), 1);
 * ```
 */
export function key<T = unknown, In = T>(name: string, schema?: Schema<In, T>): Key<T, In> {
  checkName("key", name, NOT_IN_KEY);
  checkSchema(name, schema);
  return new Key<T, In>(name, schema);
}

/** Declares a type variable, which stands for any name or for one of `constraints`. */
export function typeVar<const Name extends string = string>(
  name: string,
  constraints?: readonly Name[],
): TypeVar<Name> {
  checkName("type variable", name, NOT_IN_ARGUMENT);
  if (constraints === undefined) return { name };
  if (!Array.isArray(constraints) || constraints.length === 0) {
    throw new GraphError(
      `Cannot make the type variable "${name}": its constraints must be a list of one or more names`,
    );
  }
  for (const allowed of constraints) checkName("type argument", allowed, NOT_IN_ARGUMENT);
  return { name, constraints: [...constraints] };
}

/** Whether `variable` may stand for `name`. */
export function admits(variable: TypeVar, name: string): boolean {
  return variable.constraints === undefined || variable.constraints.includes(name);
}

/** The name of an instance of a generic key: `Pair[a, x]`. */
export function instanceName(generic: string, args: readonly TypeArgument[]): string {
  return `${generic}[${args.map((arg) => typeof arg === "string" ? arg : arg.name).join(", ")}]`;
}

/** Splits `Pair[a, x]` into its generic key's name and its arguments. */
export function splitName(name: string): { generic: string; args: string[] } | undefined {
  const open = name.indexOf("[");
  if (open < 1 || !name.endsWith("]")) return undefined;
  return { generic: name.slice(0, open), args: name.slice(open + 1, -1).split(", ") };
}

/** Excludes keys, which also have a name, and which sciline's users pass as type arguments. */
function isTypeVar(value: unknown): value is TypeVar {
  return typeof value === "object" && typeof (value as TypeVar | null)?.name === "string" &&
    !(value instanceof Key) && !("of" in value!);
}

function checkArguments(generic: GenericKey, args: readonly TypeArgument[]): void {
  const { variables } = generic;
  if (args.length !== variables.length) {
    throw new GraphError(
      `${instanceName(generic.name, variables)} takes ${variables.length} type ` +
        `argument${variables.length === 1 ? "" : "s"}, but got ${args.length}`,
      { key: generic.name },
    );
  }
  args.forEach((arg, place) => {
    const variable = variables[place];
    if (!isTypeVar(arg)) checkName("type argument", arg, NOT_IN_ARGUMENT);
    const names = isTypeVar(arg) ? arg.constraints : [arg];
    if (names === undefined || names.some((name) => admits(variable, name))) return;
    const name = instanceName(generic.name, args);
    throw new GraphError(
      `Cannot make the key "${name}": ${variable.name} must be one of ` +
        `${quoteSome(variable.constraints!)}, not ${quoteSome(names)}`,
      { key: name },
    );
  });
}

/**
 * Declares a family of keys with one argument for each type variable.
 *
 * @example One key for each city
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import * as z from "zod";
 * import { genericKey, typeVar } from "@edgeline/edgeline";
 *
 * const Rain = genericKey("Rain", [typeVar("City")], z.array(z.number()));
 * assertEquals(Rain.of("Seattle").name, "Rain[Seattle]");
 * ```
 */
export function genericKey<
  T = unknown,
  In = T,
  const Vars extends readonly TypeVar[] = readonly TypeVar[],
>(name: string, variables: Vars, schema?: Schema<In, T>): GenericKey<T, In, Vars> {
  checkName("key", name, NOT_IN_KEY);
  checkSchema(name, schema);
  if (!Array.isArray(variables) || variables.length === 0 || !variables.every(isTypeVar)) {
    throw new GraphError(
      `Cannot make the generic key "${name}": give it a list of one or more typeVar()`,
      { key: name },
    );
  }
  const generic: GenericKey<T, In> = {
    name,
    variables,
    schema,
    of(...args: readonly TypeArgument[]): Key<T, In> {
      checkArguments(generic, args);
      return new Key<T, In>(instanceName(name, args), schema, { generic, args });
    },
  };
  return generic;
}

/** Throws unless `value` is a key. `role` says what it was given as. */
export function expectKey(value: unknown, role: string): asserts value is AnyKey {
  if (value instanceof Key) return;
  const generic = value as Partial<GenericKey> | undefined;
  throw new GraphError(
    typeof generic?.of === "function"
      ? `${role} is the generic key "${generic.name}"; fill its places with ${generic.name}.of(…)`
      : `${role} must be a key made by key() or genericKey().of(), but is ` +
        (typeof value === "string"
          ? `the text "${value}"`
          : value === null
          ? "null"
          : typeof value),
  );
}
