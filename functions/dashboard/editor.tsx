/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/**
 * Edits a document, or writes a new one. A save names the version that it expects to replace, as
 * `If-Match` does, so nobody's changes are silently overwritten.
 *
 * @module
 */
import type { WrittenDocument } from "../../schema/document.ts";
import { resourceName } from "../../schema/requests.ts";
import { EdgelineError, type Issue } from "../../lib/errors.ts";
import { parseJson } from "../../lib/input/json.ts";
import type { StoredPipeline } from "../../lib/pipelines/stored_pipeline.ts";
import { locatorOf } from "../../lib/input/locate.ts";
import type { AppContext } from "../env.ts";
import { type Problem, problemOf, type ProblemStatus } from "../problem.ts";
import { Diff } from "./diff.tsx";
import { documentText, withStoredValues } from "./document_text.ts";
import { framed, liveVersion } from "./frame.tsx";
import { goTo, pathTo } from "./links.ts";
import { page } from "./page.tsx";
import { Badge, Card, Heading, Hidden, Notice } from "./parts.tsx";
import { Submitted, versionFrom } from "./submitted.ts";
import { count, cut } from "./words.ts";

const STARTER: WrittenDocument = {
  format: 1,
  description: "The area of a circle",
  nodes: [
    { key: "Radius", kind: "parameter", schema: { type: "number", minimum: 0, default: 2 } },
    { key: "Area", kind: "provider", provider: "expr@1", config: { expr: "3.14159 * r * r" } },
  ],
  edges: [{ from: "Radius", to: "Area", input: "r" }],
  outputs: ["Area"],
};

interface Mistake {
  readonly detail: string;
  readonly pointer?: string;
  readonly line?: number;
  readonly column?: number;
}

interface Draft {
  /** The version that editing started from. A new pipeline has none. */
  readonly base?: StoredPipeline;
  /** The version that a save replaces; none if the pipeline is new or archived. */
  readonly expected?: number;
  readonly text: string;
  readonly name?: string;
  readonly nameError?: string;
  /** Absent until it has been checked. */
  readonly mistakes?: readonly Mistake[];
  /** What is probably wrong with a valid document. */
  readonly warnings?: readonly Mistake[];
  /** Present if the pipeline changed meanwhile. */
  readonly conflict?: { readonly live?: StoredPipeline };
  readonly status?: ProblemStatus;
}

function onLines(issues: readonly Issue[], text: string): Mistake[] {
  const locate = locatorOf(text);
  return issues.map((issue) => ({ ...issue, line: locate(issue.pointer).line }))
    .sort((a, b) => a.line - b.line);
}

function mistakesOf({ detail, errors, line, column }: Problem, text: string): Mistake[] {
  return errors === undefined ? [{ detail, line, column }] : onLines(errors, text);
}

function Verdict({ mistakes, warnings = [], text }: Draft) {
  if (mistakes === undefined) return <p class="hint">Mistakes show here, with their lines.</p>;
  const isValid = mistakes.length === 0;
  const lines = text.split("\n");
  return (
    <>
      <Badge state={isValid ? "executed" : "failed"}>
        {!isValid
          ? count(mistakes.length, "mistake")
          : warnings.length > 0
          ? `Valid, with ${count(warnings.length, "warning")}`
          : "No mistakes"}
      </Badge>
      {[...mistakes, ...warnings].map(({ detail, pointer, line, column }) => (
        <div class={isValid ? "mistake doubt" : "mistake"}>
          {line && <a href="#document" data-line={line} data-column={column}>Line {line}</a>}{" "}
          <small>{pointer}</small>
          <p>{detail}</p>
          {line && <code class="unscripted">{cut(lines[line - 1]?.trim() ?? "", 120)}</code>}
        </div>
      ))}
    </>
  );
}

function show(c: AppContext, draft: Draft): Promise<Response> {
  const { base, expected, text, name, nameError, conflict, status } = draft;
  const { items: providers, next } = c.var.service.providers({ limit: 200 });
  const saving = conflict ? conflict.live ? `Save over version ${expected}` : "Revive" : "Save";
  const form = (
    <form
      class="editing"
      method="post"
      action={pathTo(c, base ? ["pipelines", base.name, "edit"] : ["new"])}
      data-swap="conflict naming commit verdict"
    >
      <div class="stack">
        <div id="conflict" class="stack">
          {conflict && (
            <Notice tone="failed">
              Nothing was saved: this pipeline was {conflict.live ? "changed" : "archived"}{" "}
              while you edited it. Your text is still here.
            </Notice>
          )}
          {conflict?.live && (
            <Card title={`What changed from version ${base!.version} to ${expected}`}>
              <Diff before={base!.document} after={conflict.live.document} />
            </Card>
          )}
        </div>
        <div class="card editor">
          <textarea
            id="document"
            name="document"
            aria-label="Document"
            aria-describedby="verdict"
            rows={Math.min(40, text.split("\n").length + 2)}
            spellcheck={false}
            autocapitalize="off"
          >
            {`\n${text}`}
          </textarea>
        </div>
      </div>
      <div class="stack side">
        <div class="card fields">
          {!base && (
            <div id="naming" class="field">
              <label for="name">Name</label>
              <input
                id="name"
                name="name"
                value={name}
                aria-describedby="about-name"
                aria-invalid={nameError && "true"}
                autocomplete="off"
              />
              <p id="about-name" class={nameError ? "error" : "hint"}>
                {nameError ?? "It is part of the pipeline's URL."}
              </p>
            </div>
          )}
          <div id="commit" class="row">
            <Hidden fields={{ base: base?.version, expected }} />
            <button type="submit" id="save" class="primary">{base ? saving : "Create"}</button>
            <button type="submit" id="check" name="check" value="only">Check</button>
          </div>
          <div id="verdict" tabindex={-1}>
            <Verdict {...draft} />
          </div>
          {text.includes('"$stored"') && (
            <p class="hint">
              <code>$stored</code>{" "}
              stands for a large value, which is kept as it is unless you write another in its
              place.
            </p>
          )}
        </div>
        <details class="card">
          <summary>Providers that a node can name</summary>
          <div class="fields">
            {providers.map(({ id, inputs, openInputs, description }) => (
              <div>
                <code>{id}</code>{" "}
                <small>
                  ({[...Object.keys(inputs), ...openInputs ? ["any input"] : []].join(", ")})
                </small>
                <p class="hint">{description}</p>
              </div>
            ))}
            <a href={pathTo(c, ["v1", "providers"])}>
              {next ? "The rest" : "Their schemas"}, as JSON
            </a>
          </div>
        </details>
      </div>
    </form>
  );
  if (base) return framed(c, { stored: base, tab: "Edit", status }, form);
  return page(
    c,
    { title: "New pipeline", section: "Pipelines", status },
    <>
      <Heading
        title="New pipeline"
        about="This small one runs as it is. Change it, or paste your own."
      />
      {form}
    </>,
  );
}

/** The editor, with a pipeline's latest version or a small new one. */
export async function editorPage(c: AppContext): Promise<Response> {
  const name = c.req.param("name");
  const base = name === undefined ? undefined : await c.var.service.pipelines.get(name);
  return show(c, { base, expected: base?.version, text: documentText(base?.document ?? STARTER) });
}

/** Checks the edited document, and stores it unless only a check was requested. */
export async function saveDocument(c: AppContext): Promise<Response> {
  const { pipelines, limits } = c.var.service;
  const sent = await Submitted.from(c);
  const known = c.req.param("name");
  const name = known ?? sent.text("name")?.trim() ?? "";
  const base = known ? await pipelines.get(known, versionFrom(sent.text("base"))) : undefined;
  const expected = base && versionFrom(sent.text("expected"));
  const text = sent.text("document") ?? "";
  const isCheck = sent.text("check") !== undefined;
  const nameError = isCheck ? undefined : resourceName.safeParse(name).error?.issues[0].message;
  const draft = { base, expected, text, name, nameError, mistakes: [] };
  try {
    const document = withStoredValues(parseJson(text, limits), base?.document);
    if (isCheck || nameError) {
      const warnings = onLines(await pipelines.check(document, known), text);
      return await show(c, { ...draft, warnings, status: isCheck ? undefined : 422 });
    }
    await pipelines.put(name, document, expected ?? "none");
    return goTo(c, ["pipelines", name], { saved: 1 });
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    const problem = problemOf(error, c);
    const status = isCheck ? undefined : problem.status;
    if (status !== 412) return show(c, { ...draft, status, mistakes: mistakesOf(problem, text) });
    if (!base) return show(c, { ...draft, status, nameError: "A pipeline has that name already." });
    const live = await liveVersion(c, name);
    return show(c, { ...draft, status, expected: live?.version, conflict: { live } });
  }
}
