import type { PipelineVersion } from "../../functions/routes/responses.ts";
import { extname } from "node:path";
import type { GraphFormat } from "../../schema/requests.ts";
import type { Api } from "../api.ts";
import { connect } from "../connect.ts";
import { Failure } from "../failure.ts";
import { type OutputOptions, writeResult } from "../files.ts";
import type { Session } from "../session.ts";
import { expectLocal, isFile, type PipelineRef, withDocument, withStored } from "../source.ts";
import { safeLines } from "../text.ts";

const FORMAT_OF_ENDING = new Map<string, GraphFormat>([
  [".svg", "svg"],
  [".dot", "dot"],
  [".gv", "dot"],
  [".mmd", "mermaid"],
  [".mermaid", "mermaid"],
  [".json", "sciline"],
]);

/** How each format starts. A file that holds a drawing may be overwritten. */
const DRAWING = /^(?:<svg |digraph |flowchart |\{\s*"directed":)/;

/** The options of `graph`. */
export interface GraphOptions extends OutputOptions {
  /** Default: from the extension of `output`; else Mermaid on a terminal, and otherwise SVG. */
  readonly format?: GraphFormat;
  /** The keys whose graph is drawn. */
  readonly target?: readonly string[];
}

function formatOf({ host }: Session, { format, output = "-" }: GraphOptions): GraphFormat {
  if (output === "-") return format ?? (host.stdout.isTerminal ? "mermaid" : "svg");
  const chosen = format ?? FORMAT_OF_ENDING.get(extname(output).toLowerCase());
  if (chosen !== undefined) return chosen;
  const endings = [...FORMAT_OF_ENDING.keys()].join(", ");
  throw new Failure(`Cannot tell the format of "${output}"; add --format, or end it in ${endings}`);
}

/** `edgeline graph`. */
export async function graph(
  session: Session,
  argument: string,
  options: GraphOptions,
): Promise<void> {
  const { target: targets } = options;
  const format = formatOf(session, options);
  const draw = (api: Api, { name, version }: PipelineRef): Promise<string> =>
    api.text({ path: ["pipelines", name, "graph"], query: { version, targets, format } });
  let drawing: string;
  if (isFile(argument)) {
    expectLocal(session, "graph");
    const api = await connect(session, { database: "none", code: true });
    const path = ["pipelines", "file"];
    await withDocument(
      session,
      argument,
      ({ text }) => api.json<PipelineVersion>({ method: "PUT", path, body: text }, "version"),
    );
    drawing = await draw(api, { name: "file" });
  } else {
    drawing = await withStored(
      session,
      argument,
      async (stored) => draw(await connect(session, { database: "existing", code: true }), stored),
    );
  }
  await writeResult(session, `${safeLines(drawing.trimEnd())}\n`, {
    ...options,
    isDisposable: (old) => DRAWING.test(old),
  });
}
