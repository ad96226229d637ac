// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/**
 * A run's progress and outputs. Each part has an id, which the script uses to refresh it.
 *
 * @module
 */
import type { NodeState } from "../../lib/draw/svg.ts";
import { STATES } from "../../lib/draw/svg_node.ts";
import { describeWarning } from "../../lib/engine/mod.ts";
import { hasEnded, type RunRecord } from "../../lib/runs/run_record.ts";
import type { AppContext } from "../env.ts";
import { wasStopped } from "./graph.tsx";
import { gridOf } from "./grid.ts";
import { timeOf } from "./history.tsx";
import { pathTo } from "./links.ts";
import { Action, Badge, Card, Issues, Notice, Status, Table, When } from "./parts.tsx";
import { shortId } from "./short_id.ts";
import { Value } from "./value.tsx";
import { count, cut, duration } from "./words.ts";

const MAX_OUTPUTS = 20;
const MAX_ROWS = 200;
const MAX_WARNINGS = 10;

export interface RunProps {
  readonly c: AppContext;
  readonly run: RunRecord;
  readonly states: ReadonlyMap<string, NodeState>;
  /** The link that selects a node. */
  href(key: string): string;
}

/** The run's status, a count of its nodes by state that is also the legend, and its actions. */
export function Summary({ c, run, states }: RunProps) {
  const ended = hasEnded(run);
  const all = [...states.values()];
  const stopped = run.nodes.filter((node) => wasStopped(node, run)).length;
  const time = timeOf(run);
  return (
    <header class="summary">
      <div
        id="summary"
        data-events={ended ? undefined : pathTo(c, ["v1", "runs", run.id, "events"])}
      >
        <h2>
          <Status of={run.status} />{" "}
          {time && <small>{run.status === "succeeded" ? "in" : "after"} {time}</small>}
        </h2>
        {Object.entries(STATES).map(([name, [word]]) => {
          const { length } = all.filter(({ state }) => state === name);
          return length > 0 && (
            <Badge state={name as NodeState["state"]}>{`${count(length)} ${word} `}</Badge>
          );
        })}
        {stopped > 0 && <Badge state="unneeded">{`${count(stopped)} stopped`}</Badge>}
        {run.status === "succeeded" && run.cache === "use" && !run.cached && run.executed > 1 && (
          <small>Change a value and run again to see what is reused.</small>
        )}
      </div>
      <div id="actions">
        <small>
          <span class="id" title={run.id}>{shortId(run.id)}</span>
          <button type="button" class="plain scripted" data-copy={run.id}>Copy id</button>
          {" · "}
          <When at={run.createdAt} />
          {run.trigger && (
            <>
              {" · by "}
              <a href={pathTo(c, ["triggers", run.trigger])}>{run.trigger}</a>
            </>
          )}
          {run.replayOf && (
            <>
              {" · replays "}
              <a class="id" href={pathTo(c, ["runs", run.replayOf])}>{shortId(run.replayOf)}</a>
            </>
          )}
          {run.cache !== "use" && ` · cache ${run.cache}`}
        </small>
        <Action
          to={pathTo(c, ["runs", run.id, ended ? "replay" : "cancel"])}
          label={ended ? "Replay" : "Cancel"}
        />
      </div>
    </header>
  );
}

/** Why the run failed, and what else went wrong. */
export function Remarks({ run, href }: RunProps) {
  const { error, warnings = [], callback } = run;
  return (
    <div id="remarks">
      {error && (
        <Notice tone="failed">
          <p>{error.message}</p>
          <Issues issues={error.errors} />
          {error.node && <a href={href(error.node)} data-node="">Inspect {error.node}</a>}
        </Notice>
      )}
      {warnings.slice(0, MAX_WARNINGS).map((warning) => (
        <Notice>{cut(describeWarning(warning), 500)}</Notice>
      ))}
      {callback && hasEnded(run) && (
        <Notice tone={callback.status === "failed" ? "failed" : undefined}>
          Callback {callback.status}, after {count(callback.attempts, "attempt")}. {callback.error}
        </Notice>
      )}
    </div>
  );
}

/** The run's outputs, each with its downloads. */
export function Outputs({ c, run }: RunProps) {
  const outputs = Object.entries(run.outputs);
  return (
    <div id="outputs" class="stack">
      {outputs.slice(0, MAX_OUTPUTS).map(([key, value]) => {
        const formats = [gridOf(value) && "csv", typeof value === "string" && "txt", "json"];
        const links = formats.map((format) =>
          format && (
            <a
              href={pathTo(c, ["runs", run.id, "download"], { key, format })}
              aria-label={`Download ${key} as ${format.toUpperCase()}`}
            >
              ↓ {format.toUpperCase()}
            </a>
          )
        );
        return (
          <Card title={key} aside={links}>
            <Value value={value} />
          </Card>
        );
      })}
      {outputs.length > MAX_OUTPUTS && (
        <a href={pathTo(c, ["v1", "runs", run.id])}>All {count(outputs.length)} outputs, as JSON</a>
      )}
    </div>
  );
}

/** When each node ran, for how long and why. A large run shows only failed and slow nodes. */
export function Timeline({ run, states, href }: RunProps) {
  // A node that did not finish lasts as long as the run.
  const hasOpenEnd = run.status === "running" || run.nodes.some((node) => wasStopped(node, run));
  const until = run.finishedAt ? Date.parse(run.finishedAt) : Date.now();
  const elapsed = hasOpenEnd && run.startedAt ? until - Date.parse(run.startedAt) : 0;
  const end = run.nodes.reduce((latest, { endMs }) => Math.max(latest, endMs), elapsed) || 1;
  const share = (ms: number): string => `${(ms / end * 98).toFixed(1)}%`;
  const nodes = run.nodes
    .toSorted((a, b) => +(b.status !== "succeeded") - +(a.status !== "succeeded") || b.ms - a.ms)
    .slice(0, MAX_ROWS).sort((a, b) => a.startMs - b.startMs);
  const rows = nodes.map(({ key, reason, cached, failed, tasks, ms, startMs, endMs }) => {
    const state = states.get(key)?.state;
    const length = Math.max(((state ?? "running") === "running" ? end : endMs) - startMs, end / 50);
    return [
      <a href={href(key)} data-node="">{key}</a>,
      state ? <Badge state={state} /> : <Badge state="unneeded">stopped</Badge>,
      [
        state === "cached" ? "same inputs as before" : tasks > 0 && reason,
        tasks !== 1 && `${count(tasks, "element")}${cached > 0 ? `, ${count(cached)} cached` : ""}`,
        failed && `${count(failed, "failure")} caught`,
      ]
        .filter(Boolean).join("; "),
      state
        ? (state === "executed" || state === "failed") && duration(ms)
        : duration(end - startMs),
      <svg class={state ?? "unneeded"} role="img" aria-label={`From ${duration(startMs)}`}>
        <rect
          x={share(startMs)}
          width={share(length)}
          height="8"
          rx="2"
        />
      </svg>,
    ];
  });
  const part = nodes.length < run.nodes.length &&
    <small>The slowest {MAX_ROWS} of {count(run.nodes.length)}</small>;
  return (
    <div id="timeline">
      {rows.length > 0 && (
        <Card title="Timeline" aside={part}>
          <Table
            head={["Node", "State", "Reason", "Time", `0 to ${duration(end)}`]}
            classes={["name", "", "reason", "number", "bar"]}
            rows={rows}
          />
        </Card>
      )}
    </div>
  );
}
