// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/**
 * The small components that pages share.
 *
 * Their children must be text or elements. Hono treats any object with `isEscaped` as markup, so a
 * user's value must be converted to a string first.
 *
 * @module
 */
import type { Child, PropsWithChildren } from "hono/jsx";
import type { DeliveryStatus, RunStatus } from "../../schema/requests.ts";
import type { NodeState } from "../../lib/draw/svg.ts";
import { STATES } from "../../lib/draw/svg_node.ts";
import type { Issue } from "../../lib/errors.ts";
import { ago } from "./words.ts";

type State = NodeState["state"];

const LOOKS: Record<RunStatus | DeliveryStatus, State> = {
  queued: "running",
  running: "running",
  succeeded: "executed",
  failed: "failed",
  cancelled: "unneeded",
  accepted: "executed",
  ignored: "unneeded",
  invalid: "failed",
};

/** A state as a glyph, words and a colour, the same as in the graph. */
export function Badge({ state, children }: PropsWithChildren<{ state: State }>) {
  const [word, , glyph] = STATES[state];
  return (
    <span class={`badge ${state}`}>
      <svg viewBox="-6 -6 12 12" aria-hidden="true">
        <path d={glyph} />
      </svg>
      {children ?? word}
    </span>
  );
}

/** The status of a run or a delivery. */
export function Status({ of }: { of: RunStatus | DeliveryStatus }) {
  return <Badge state={LOOKS[of]}>{of[0].toUpperCase() + of.slice(1)}</Badge>;
}

/** A time, as its age. */
export function When({ at }: { at: string }) {
  return <time datetime={at} title={`${at.slice(0, 10)} ${at.slice(11, 19)} UTC`}>{ago(at)}</time>;
}

/** A page's heading, with its actions as children. */
export function Heading(
  { title, about, children }: PropsWithChildren<{ title: Child; about?: Child }>,
) {
  return (
    <header class="heading">
      <div>
        <h1>{title}</h1>
        {about && <p>{about}</p>}
      </div>
      {children}
    </header>
  );
}

/** A titled panel. */
export function Card(
  { title, aside, children }: PropsWithChildren<{ title: Child; aside?: Child }>,
) {
  return (
    <section class="card">
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** The placeholder for an empty list, which says how to fill it. */
export function Empty({ title, children }: PropsWithChildren<{ title: string }>) {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Notice({ tone, children }: PropsWithChildren<{ tone?: "failed" | "executed" }>) {
  return <div class={`notice ${tone ?? ""}`} role={tone && "status"}>{children}</div>;
}

/** A list of issues, each with its pointer. */
export function Issues({ issues = [] }: { issues?: readonly Issue[] }) {
  return (
    <>{issues.map(({ pointer, detail }) => <p>{pointer && <code>{pointer}</code>} {detail}</p>)}</>
  );
}

/** A definition list. Entries with no value are left out. */
export function Facts({ of }: { of: Readonly<Record<string, Child>> }) {
  return (
    <dl class="facts">
      {Object.entries(of).filter(([, value]) => value).map(([name, value]) => (
        <>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </>
      ))}
    </dl>
  );
}

/** A table that scrolls sideways if necessary. `classes` has a CSS class for each column. */
export function Table(
  { head, rows, classes = [] }: {
    head: readonly string[];
    rows: readonly (readonly Child[])[];
    classes?: readonly (string | undefined)[];
  },
) {
  return (
    <div class="scroll" tabindex={0}>
      <table>
        <thead>
          <tr>{head.map((name, i) => <th scope="col" class={classes[i]}>{name}</th>)}</tr>
        </thead>
        <tbody>
          {rows.map((row) => <tr>{row.map((cell, i) => <td class={classes[i]}>{cell}</td>)}</tr>)}
        </tbody>
      </table>
    </div>
  );
}

/** The link to the next page of a list, if it has one. */
export function More({ next, href }: { next: string | null; href: (cursor: string) => string }) {
  if (next === null) return null;
  return (
    <p class="more">
      <a class="button" rel="next" href={href(next)}>Next page</a>
    </p>
  );
}

/** Hidden form fields. Those that are `undefined` are left out. */
export function Hidden({ fields }: { fields: Record<string, string | number | undefined> }) {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return <>{given.map(([name, value]) => <input type="hidden" name={name} value={value} />)}</>;
}

export interface ActionProps {
  /** The URL that the form posts to. */
  readonly to: string;
  readonly label: string;
  readonly fields?: Record<string, string | number | undefined>;
  /** The confirmation prompt, for a change that needs one. */
  readonly warning?: string;
}

/** A button that changes something. */
export function Action({ to, label, fields = {}, warning }: ActionProps) {
  const form = (
    <form method="post" action={to} data-swap="app">
      {warning && <p>{warning}</p>}
      <Hidden fields={fields} />
      <button type="submit" class={warning && "danger"}>{label}</button>
    </form>
  );
  return warning === undefined ? form : (
    <details class="confirm">
      <summary class="button">{label}…</summary>
      {form}
    </details>
  );
}

/** A labelled select with an empty choice. */
export function Filter(
  { name, options, value, required }: {
    name: string;
    options: readonly string[];
    value?: string;
    required?: boolean;
  },
) {
  return (
    <label>
      {name[0].toUpperCase() + name.slice(1)}
      <select name={name} required={required}>
        <option value="">{required ? "Choose…" : "Any"}</option>
        {[...new Set([...options, ...value ? [value] : []])].map((option) => (
          <option value={option} selected={option === value}>{option}</option>
        ))}
      </select>
    </label>
  );
}
