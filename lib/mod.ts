/**
 * Edgeline finds the graph between small typed functions, runs it, and reuses
 * what has not changed.
 *
 * This is the graph library with documents, the built-in providers and drawing.
 * It loads no server and no database; `@edgeline/edgeline/graph` is the graph
 * library alone.
 *
 * @module
 */
export * from "./pipeline/mod.ts";
export type {
  DocumentEdge,
  DocumentNode,
  NodeOptions,
  PipelineDocument,
  SchedulerName,
  WrittenDocument,
  WrittenNode,
} from "../schema/document.ts";
export { fromDocument } from "./document/from_document.ts";
export { Registry, type RegistryOptions } from "./document/registry.ts";
export { toSciline } from "./document/sciline_export.ts";
export type {
  ScilineDataNode,
  ScilineEdge,
  ScilineFunctionNode,
  ScilineGraph,
} from "./document/sciline_format.ts";
export { fromSciline } from "./document/sciline_import.ts";
export type { ScilineBinding, ScilineBindings } from "./document/sciline_bindings.ts";
export { type DocumentOptions, toDocument } from "./document/to_document.ts";
export type { CsvColumn, CsvOptions, CsvRow, CsvValue } from "./input/csv.ts";
export type { DateOrder, DecimalMark } from "./input/csv_options.ts";
export type { FetchConfig } from "./outbound/fetch_config.ts";
export { csvParse } from "./providers/csv_parse.ts";
export { expr, type ExprConfig } from "./providers/expr.ts";
export { httpFetch } from "./providers/http_fetch.ts";
export { toDot } from "./draw/dot.ts";
export { toMermaid } from "./draw/mermaid.ts";
export { type NodeState, type SvgOptions, toSvg } from "./draw/svg.ts";
