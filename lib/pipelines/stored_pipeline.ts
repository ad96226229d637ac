import type { WrittenDocument } from "../../schema/document.ts";
import { fromDocument } from "../document/from_document.ts";
import { type Issue, pointerTo, ValidationError } from "../errors.ts";
import { GraphError } from "../graph/errors.ts";
import type { AnyKey } from "../graph/key.ts";
import { mapKeywords } from "../graph/keywords.ts";
import type { ParameterInfo } from "../graph/parameters.ts";
import { internalsOf, type Pipeline } from "../pipeline/pipeline.ts";
import type { JsonSchema } from "../graph/schema.ts";
import type { Context } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";

/** Finding the nearest name is slow in a large pipeline. */
const SUGGESTIONS = 20;

/** The code that is deployed. */
type Code = Pick<Context, "registry" | "codeVersion">;

/** Points the local references of a schema at its place inside another. */
function nested(schema: JsonSchema, name: string): JsonSchema {
  // A lone surrogate cannot be encoded in a URL.
  const pointer = pointerTo("properties", name.toWellFormed());
  const place = `#${encodeURI(pointer).replaceAll("#", "%23")}`;
  const { $schema: _dialect, $id: _id, ...inner } = schema;
  return mapKeywords(
    inner,
    (keyword, value) => keyword === "$ref" ? `${value}`.replace(/^#/, () => place) : value,
  );
}

/** One version of a pipeline. It never changes, so it is compiled once and kept. */
export class StoredPipeline {
  readonly name: string;
  readonly version: number;
  readonly document: WrittenDocument;
  readonly #code: Code;
  #pipeline: Pipeline | undefined;
  #parameters: Map<string, ParameterInfo> | undefined;

  /** Nothing is compiled yet, so a document can be read even if its code is gone. */
  constructor(
    stored: { name: string; version: number; document: WrittenDocument },
    code: Code,
  ) {
    this.name = stored.name;
    this.version = stored.version;
    this.document = stored.document;
    this.#code = code;
  }

  /**
   * The document, compiled.
   *
   * @throws {ServiceError} If it names code that is not deployed here.
   */
  get pipeline(): Pipeline {
    const { registry, codeVersion } = this.#code;
    try {
      return this.#pipeline ??= fromDocument(this.document, registry, { codeVersion });
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      throw new ServiceError(
        "conflict",
        `Version ${this.version} of "${this.name}" does not fit the code that is deployed now; ` +
          `deploy what it names, or store a new version. ${error.message}`,
        { issues: error.issues },
      );
    }
  }

  /** The keys with the given names, by default the outputs. Unknown names go to `issues`. */
  findTargets(names: readonly string[] | undefined, issues: Issue[]): AnyKey[] {
    const { pipeline } = this;
    return (names ?? this.document.outputs).flatMap((name, place) => {
      if (issues.length >= SUGGESTIONS && !this.has(name)) {
        issues.push({ pointer: `/targets/${place}`, detail: `The pipeline has no key "${name}"` });
        return [];
      }
      try {
        return [pipeline.key(name)];
      } catch (error) {
        if (!(error instanceof GraphError)) throw error;
        issues.push({ pointer: `/targets/${place}`, detail: error.message });
        return [];
      }
    });
  }

  /**
   * The keys with the given names, by default the outputs.
   *
   * @throws {ValidationError} For a name that the pipeline lacks.
   */
  targets(names?: readonly string[]): AnyKey[] {
    const issues: Issue[] = [];
    const keys = this.findTargets(names, issues);
    if (issues.length > 0) throw new ValidationError("Invalid targets", issues);
    return keys;
  }

  /** The parameters that some targets need, in the document's order. */
  parameters(targets?: readonly string[]): ParameterInfo[] {
    const needed = new Set(
      this.pipeline.parameters(this.targets(targets)).map(({ key }) => key.name),
    );
    return [...this.#allParameters.values()].filter(({ key }) => needed.has(key.name));
  }

  /** What a key accepts, for converting text. A computed key accepts anything. */
  schemaOf(name: string): JsonSchema | undefined {
    return this.#allParameters.get(name)?.jsonSchema ?? (this.has(name) ? {} : undefined);
  }

  /** Whether the document has a node of that name. */
  has(name: string): boolean {
    return internalsOf(this.pipeline).book.declarations.has(name);
  }

  /** The JSON Schema of a run's `params`. A stored value shows as the default. */
  paramsSchema(targets?: readonly string[]): JsonSchema {
    const parameters = this.parameters(targets);
    const values = new Map(
      this.document.nodes.flatMap((node) => "value" in node ? [[node.key, node.value]] : []),
    );
    return {
      $schema: "https://json-schema.org/draft/2020-12/schema",
      type: "object",
      properties: Object.fromEntries(parameters.map(({ key: { name }, jsonSchema }) => [name, {
        ...nested(jsonSchema, name),
        ...(values.has(name) && { default: values.get(name) }),
      }])),
      required: parameters.filter(({ status }) => status === "missing").map(({ key }) => key.name),
    };
  }

  get #allParameters(): ReadonlyMap<string, ParameterInfo> {
    if (this.#parameters === undefined) {
      const { pipeline } = this;
      const nodes = this.document.nodes.filter(({ kind }) => kind === "parameter");
      const all = pipeline.parameters(nodes.map(({ key }) => pipeline.key(key)));
      this.#parameters = new Map(all.map((parameter) => [parameter.key.name, parameter]));
    }
    return this.#parameters;
  }
}
