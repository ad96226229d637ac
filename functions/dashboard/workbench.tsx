// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/**
 * The form beside the graph. A pipeline's page and a run's page share this layout, so nothing moves
 * after a run, and the next change takes one edit.
 *
 * @module
 */
import { runRequestSchema } from "../../schema/requests.ts";
import { EdgelineError } from "../../lib/errors.ts";
import type { Diagram } from "../../lib/graph/diagram.ts";
import { parseShape } from "../../lib/input/shape.ts";
import { ServiceError } from "../../lib/context/errors.ts";
import { hasEnded, type RunRecord } from "../../lib/runs/run_record.ts";
import type { StoredPipeline } from "../../lib/pipelines/stored_pipeline.ts";
import type { AppContext } from "../env.ts";
import { problemOf, type ProblemStatus } from "../problem.ts";
import { fieldsOf, type Params, readFields } from "./fields.ts";
import { type RejectedForm, RunForm } from "./form.tsx";
import { framed, liveVersion } from "./frame.tsx";
import { Graph, statesOf } from "./graph.tsx";
import { RecentRuns } from "./history.tsx";
import { inspect } from "./inspector.tsx";
import { goTo, pathTo } from "./links.ts";
import { Notice } from "./parts.tsx";
import { Outputs, Remarks, Summary, Timeline } from "./results.tsx";
import { wholeRunId } from "./short_id.ts";
import { Submitted, versionFrom } from "./submitted.ts";

/** How long to wait for a run before showing its progress instead of its result. */
const QUICK_RUN_MS = 400;

/** A version, and the earlier run whose values its form starts from. */
interface WorkbenchState {
  readonly stored: StoredPipeline;
  readonly earlier?: RunRecord;
  readonly given: Params;
  readonly targets?: string[];
}

async function benchOf(
  c: AppContext,
  stored: StoredPipeline,
  earlier?: RunRecord,
): Promise<WorkbenchState> {
  if (earlier === undefined) return { stored, given: new Map() };
  const params = Object.entries(await c.var.service.runs.params(earlier.id));
  if (earlier.pipeline === stored.name && earlier.version === stored.version) {
    return { stored, earlier, given: new Map(params), targets: earlier.targets };
  }
  const keys = new Set(stored.document.nodes.map(({ key }) => key));
  return { stored, earlier, given: new Map(params.filter(([key]) => keys.has(key))) };
}

/** Loads the pipeline in the path, using the `version` and `from` of a query or a form. */
async function namedBench(c: AppContext, version?: string, from?: string): Promise<WorkbenchState> {
  const { pipelines, runs } = c.var.service;
  const [stored, earlier] = await Promise.all([
    pipelines.get(c.req.param("name")!, versionFrom(version)),
    from ? runs.get(from) : undefined,
  ]);
  return benchOf(c, stored, earlier);
}

/** The whole graph, or why the deployed code does not fit it. */
function diagramOf({ stored, targets }: WorkbenchState): Diagram | ServiceError {
  try {
    const { nodes, outputs } = stored.document;
    const whole = stored.pipeline.diagram(stored.targets(nodes.map(({ key }) => key)));
    const wanted = new Set(targets ?? outputs);
    return {
      ...whole,
      nodes: whole.nodes.map((node) => ({ ...node, target: wanted.has(node.key) })),
    };
  } catch (error) {
    if (error instanceof ServiceError) return error;
    throw error;
  }
}

async function show(
  c: AppContext,
  bench: WorkbenchState,
  { run, refusal, status }: { run?: RunRecord; refusal?: RejectedForm; status?: ProblemStatus } =
    {},
): Promise<Response> {
  const { stored, earlier, given, targets } = bench;
  const { name, version, document } = stored;
  const [live, recent] = await Promise.all([
    liveVersion(c, name),
    run ? undefined : c.var.service.runs.list({ pipeline: name, limit: 5 }),
  ]);
  const source = { version, from: earlier?.id };
  const href = (node?: string): string =>
    run
      ? pathTo(c, ["runs", run.id], { node })
      : pathTo(c, ["pipelines", name], { ...source, node });
  const link = (key: string): string => `${href(key)}#inspector`;

  const drawn = diagramOf(bench);
  const diagram = drawn instanceof ServiceError ? undefined : drawn;
  const states = run ? statesOf(run, diagram) : new Map();
  const selected = c.req.query("node");
  const node = diagram && document.nodes.find(({ key }) => key === selected);
  const inspector = node && await inspect(c, {
    ...{ stored, node, run, given, state: states.get(node.key) },
    href: (key) => key === undefined ? href() : link(key),
  });
  const fields = diagram ? fieldsOf(stored, given, targets) : [];
  const inForm = new Set(fields.map(({ key }) => key));
  const warnings = c.req.query("saved") && diagram
    ? await c.var.service.pipelines.check(document, name)
    : [];
  const shown = run && { c, run, states, href: link };

  return framed(
    c,
    { stored, tab: "Run", status, unfinished: run && !hasEnded(run) },
    <>
      {c.req.query("saved") && <Notice tone="executed">Version {version} is stored.</Notice>}
      {warnings.map(({ detail }) => <Notice>{detail}</Notice>)}
      {live?.version !== version && (
        <Notice>
          {live ? `The latest version is ${live.version}. ` : "This pipeline is archived. "}
          {live
            ? (
              <a href={pathTo(c, ["pipelines", name], { from: earlier?.id })}>
                Open it{earlier && " with these values"}
              </a>
            )
            : <a href={pathTo(c, ["pipelines", name, "versions"])}>Restore a version</a>}
        </Notice>
      )}
      {drawn instanceof ServiceError && <Notice tone="failed">{drawn.message}</Notice>}
      <div class={run ? "bench ran" : "bench"}>
        {diagram && (
          <RunForm
            action={pathTo(c, ["pipelines", name])}
            others={[...given.keys()].filter((key) => !inForm.has(key))}
            {...{ fields, source, refusal, href: link }}
          />
        )}
        <div class="stage">
          {(shown || diagram) && (
            <section class="card">
              {shown ? <Summary {...shown} /> : (
                <header class="summary">
                  <h2>Graph</h2>
                  <small>Select a node to see its provider, config and last value</small>
                </header>
              )}
              {shown && <Remarks {...shown} />}
              {diagram && (
                <Graph
                  {...{ diagram, states, href: link }}
                  selected={node?.key}
                  focus={node?.key ?? run?.error?.node}
                  whole={pathTo(c, ["v1", "pipelines", name, "graph"], { version })}
                />
              )}
              <div id="inspector" tabindex={-1}>{inspector}</div>
            </section>
          )}
          {shown && (
            <div class="results">
              <Outputs {...shown} />
              <Timeline {...shown} />
            </div>
          )}
          {recent && <RecentRuns c={c} runs={recent.items} pipeline={name} />}
        </div>
      </div>
    </>,
  );
}

/** A pipeline, ready to run. `?from=` fills the form from a run. */
export async function pipelinePage(c: AppContext): Promise<Response> {
  return show(c, await namedBench(c, c.req.query("version"), c.req.query("from")));
}

/** A run, with the form for the next one. */
export async function runPage(c: AppContext): Promise<Response> {
  const { service, background } = c.var;
  const asked = c.req.param("id")!;
  const id = await wholeRunId(asked, (query) => service.runs.list(query));
  if (id !== asked) return goTo(c, ["runs", id], c.req.query());
  const run = await service.runs.get(id, background);
  c.set("run", run.id);
  const stored = await service.pipelines.get(run.pipeline, run.version);
  return show(c, await benchOf(c, stored, run), { run });
}

async function goToRun(c: AppContext, { id }: RunRecord): Promise<Response> {
  c.set("run", id);
  await c.var.service.idle(QUICK_RUN_MS);
  return goTo(c, ["runs", id]);
}

/** Queues the run that a form asks for, or shows the form again with its errors. */
export async function startRun(c: AppContext): Promise<Response> {
  const sent = await Submitted.from(c);
  const bench = await namedBench(c, sent.text("version"), sent.text("from"));
  const { stored, earlier, given, targets } = bench;
  try {
    const input = {
      ...parseShape(runRequestSchema, { cache: sent.text("cache") }, "Invalid form"),
      ...readFields(fieldsOf(stored, given, targets), {
        given,
        sent,
        limits: c.var.service.limits,
      }),
      ...{ version: stored.version, targets, scheduler: targets && earlier?.scheduler },
    };
    const options = { ...c.var.background, queue: true };
    return await goToRun(c, await c.var.service.runs.start(stored.name, input, options));
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    const { status, detail, errors } = problemOf(error, c);
    const issues = errors ?? [{ pointer: "", detail }];
    return show(c, bench, { refusal: { sent, issues }, status });
  }
}

/** Queues a run's version and parameters again. */
export async function replayRun(c: AppContext): Promise<Response> {
  const { service, background } = c.var;
  return goToRun(c, await service.runs.replay(c.req.param("id")!, { ...background, queue: true }));
}

/** Cancels a run. If the run has just finished, its page shows the result. */
export async function cancelRun(c: AppContext): Promise<Response> {
  const id = c.req.param("id")!;
  await c.var.service.runs.cancel(id, c.var.background).catch((error) => {
    if (!(error instanceof ServiceError && error.refusal === "conflict")) throw error;
  });
  return goTo(c, ["runs", id]);
}
