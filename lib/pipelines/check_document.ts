import { documentSchema, type WrittenDocument } from "../../schema/document.ts";
import { fromDocument } from "../document/from_document.ts";
import { type Issue, pointerTo, ValidationError } from "../errors.ts";
import { checkValue } from "../graph/parameters.ts";
import { internalsOf, type Pipeline } from "../pipeline/pipeline.ts";
import { issuesOf, validateWithSchema } from "../graph/validate.ts";
import { parseShape } from "../input/shape.ts";
import { LimitError } from "../limits.ts";
import { containsSecret } from "../secrets.ts";
import type { Context } from "../context/context.ts";
import { expressionWarnings, schemaWarnings } from "./warnings.ts";

const EDGES_PER_NODE = 10;

/** Runs before the shape is parsed, so that an oversized document is refused quickly. */
function checkSize(source: unknown, max: number): void {
  const { nodes, outputs, edges } = Object(source);
  const listOf = (value: unknown): unknown[] => Array.isArray(value) ? value : [];
  function check(count: number, what: string, perNode: number): void {
    if (count <= max * perNode) return;
    const more = perNode > 1 ? `, and may have ${perNode} for each allowed node` : "";
    throw new LimitError(`The document has ${count} ${what}${more}`, { limit: "nodes", max });
  }
  check(listOf(nodes).length, "nodes", 1);
  check(listOf(outputs).length, "outputs", 1);
  const named = listOf(nodes).map((node) => Object(node).inputs)
    .reduce((sum, inputs) => sum + (inputs instanceof Object ? Object.keys(inputs).length : 0), 0);
  check(listOf(edges).length + named, "edges", EDGES_PER_NODE);
}

/** The response of a read, if sent back whole, would otherwise get an issue for every field. */
function rejectEnvelope(source: unknown): void {
  const { document, format } = Object(source);
  if (format !== undefined || document?.format === undefined) return;
  const detail = 'Send only the value of "document", without the fields around it';
  throw new ValidationError("Invalid document", [{ pointer: "/document", detail }]);
}

/** Values and defaults are checked as a run would check them, by the registry's keys too. */
async function invalidValues(document: WrittenDocument, pipeline: Pipeline): Promise<Issue[]> {
  const issues: Issue[] = [];
  const { declarations } = internalsOf(pipeline).book;
  for (const [place, node] of document.nodes.entries()) {
    if (node.kind !== "parameter") continue;
    const key = pipeline.key(node.key);
    const source = pipeline.getProvider(key);
    const values: [string[], unknown][] = [];
    if (source?.kind === "parameter") values.push([["value"], source.value]);
    if (node.schema?.default !== undefined && !declarations.get(node.key)?.schema?.ignoresDefault) {
      values.push([["schema", "default"], structuredClone(node.schema.default)]);
    }
    for (const [path, value] of values) {
      const checks = { declared: declarations.get(node.key), validate: validateWithSchema };
      const { issues: found = [] } = await checkValue(key, value, checks);
      for (const issue of issuesOf(found, pointerTo("nodes", place, ...path))) {
        issues.push(issue);
      }
    }
  }
  return issues;
}

/** A document that has passed every check. */
export interface CheckedDocument {
  readonly document: WrittenDocument;
  readonly text: string;
  /** Likely mistakes that do not make it invalid. */
  readonly warnings: Issue[];
}

/**
 * Checks all that can be known about a document before it runs.
 *
 * @throws {ValidationError}
 * @throws {LimitError} If it has too many nodes.
 */
export async function checkDocument(
  source: unknown,
  { registry, limits, secrets }: Pick<Context, "registry" | "limits" | "secrets">,
): Promise<CheckedDocument> {
  rejectEnvelope(source);
  checkSize(source, limits.nodes);
  const document = parseShape(documentSchema, source, "Invalid document");
  const text = JSON.stringify(document);
  const secret = containsSecret(text, secrets);
  if (secret !== undefined) {
    const detail = `It contains the value of ${secret}; refer to the secret by that name instead`;
    throw new ValidationError("Invalid document", [{ pointer: "", detail }]);
  }
  const pipeline = fromDocument(document, registry);
  const issues = await invalidValues(document, pipeline);
  if (issues.length > 0) throw new ValidationError("Invalid document", issues);
  return {
    document,
    text,
    warnings: [...expressionWarnings(pipeline), ...schemaWarnings(pipeline)],
  };
}
