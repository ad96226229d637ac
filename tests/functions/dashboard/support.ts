/** An app in memory, and just enough of a browser to send its forms back. */
import { assert, assertEquals } from "@std/assert";
import type { AppOptions, RunRecord } from "@edgeline/edgeline/app";
import { assembleApp, type AssembledApp } from "../../../functions/app.ts";
import { openDatabase } from "@edgeline/edgeline/database";
import { eventually } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import { documents, registry } from "./fixtures.ts";

/** By a control's label or name: its new text, a file, or whether it is ticked. */
export type Edits = Record<string, string | File | boolean>;

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", quot: '"', amp: "&" };

function unescape(html: string): string {
  return html.replace(
    /&(\w+|#\d+);/g,
    (_, name) => ENTITIES[name] ?? String.fromCharCode(+name.slice(1)),
  );
}

function attribute(tag: string, name: string): string | undefined {
  const value = new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1];
  return value && unescape(value);
}

export class Page {
  constructor(readonly response: Response, readonly path: string, readonly html: string) {}

  get status(): number {
    return this.response.status;
  }

  /** The markup below the head. */
  get body(): string {
    return this.html.slice(this.html.indexOf("<body>"));
  }

  get text(): string {
    return unescape(this.body.replace(/<[^>]*>/g, " ")).replace(/\s+/g, " ");
  }

  /** Where its links, images and forms lead. */
  get links(): string[] {
    return [...this.body.matchAll(/ (?:href|src|action|data-events)="([^"#][^"]*)"/g)]
      .map(([, link]) => unescape(link));
  }

  /** Each node of the graph that has a state. */
  get states(): Record<string, string> {
    const nodes = this.body.match(/<a class="graph-node[^>]* data-state[^>]*>/g) ?? [];
    return Object.fromEntries(
      nodes.map((tag) => [attribute(tag, "data-key"), attribute(tag, "data-state")]),
    );
  }

  /** What a browser would send for the form that has a button, line ends and all. */
  form(button: string, edits: Edits = {}): { action: string; data: FormData } {
    const form = this.body.match(/<form.*?<\/form>/gs)
      ?.find((form) => new RegExp(`<button[^>]*>${button}[^<]*<`).test(form));
    assert(form, `No form has a button "${button}": ${this.text}`);
    const ids = new Map(
      [...form.matchAll(/<label for="(\w+)[^"]*">([^<]*)/g)]
        .map(([, id, label]) => [unescape(label).trim(), id]),
    );
    const left = new Map(
      Object.entries(edits).map(([label, edit]) => {
        const name = ids.get(label) ?? label;
        return [edit instanceof File ? `${name}-file` : name, edit];
      }),
    );
    const data = new FormData();
    for (
      const [tag, kind, content] of form.matchAll(
        /<input[^>]*>|<(textarea|select)[^>]*>(.*?)<\/\1>/gs,
      )
    ) {
      const [name, type] = [attribute(tag, "name"), attribute(tag, "type")];
      if (name === undefined) continue;
      const edit = type === "hidden" ? undefined : left.get(name);
      if (edit !== undefined) left.delete(name);
      if (type === "file") data.append(name, edit as File ?? new File([], ""));
      else if (type === "checkbox") {
        if (edit ?? tag.includes(" checked")) data.append(name, attribute(tag, "value") ?? "on");
      } else {
        const shown = kind === "textarea"
          ? unescape(content).replace(/^\n/, "")
          : attribute(kind ? /<option[^>]* selected/.exec(content)?.[0] ?? content : tag, "value");
        data.append(name, `${edit ?? shown ?? ""}`.replace(/\r\n?|\n/g, "\r\n"));
      }
    }
    assertEquals([...left.keys()], [], "The form lacks some controls");
    return { action: attribute(form, "action")!, data };
  }
}

export class Site {
  /** Sent with every request. */
  readonly headers: Record<string, string> = { accept: "text/html" };

  constructor(readonly app: AssembledApp) {}

  /** Sends one request. */
  async send(path: string, init: RequestInit = {}): Promise<Response> {
    return await this.app.request(path, { ...init, headers: { ...this.headers, ...init.headers } });
  }

  /** Opens a page, following redirects. */
  async open(path: string, init?: RequestInit): Promise<Page> {
    const response = await this.send(path, init);
    const next = response.headers.get("location");
    return next ? this.open(next) : new Page(response, path, await response.text());
  }

  submit(page: Page, button: string, edits?: Edits): Promise<Page> {
    const { action, data } = page.form(button, edits);
    return this.open(action, { method: "POST", body: data });
  }

  /** Sends a page's run form, and returns the run's page once it has ended. */
  async run(page: Page, edits?: Edits): Promise<Page & { run: RunRecord }> {
    return this.ended(await this.submit(page, "Run", edits));
  }

  async ended({ path, text }: Page): Promise<Page & { run: RunRecord }> {
    const id = /\/runs\/([\w-]+)$/.exec(path)?.[1];
    assert(id, `No run was started: ${text}`);
    const run = await eventually(async () => {
      const run = await this.app.service.runs.get(id);
      return run.finishedAt ? run : undefined;
    }, "the end of the run");
    return Object.assign(await this.open(path), { run });
  }
}

/** Registers a test of an app that holds the fixtures, and by default needs no token. */
export function siteTest(
  name: string,
  test: (site: Site) => Promise<void>,
  options: Partial<AppOptions> = {},
): void {
  systemTest(name, async () => {
    const db = await openDatabase(":memory:");
    const app = assembleApp({ db, registry, withoutToken: "allow", log: false, ...options });
    try {
      await app.service.pipelines.seed(documents);
      await test(new Site(app));
    } finally {
      await app.service.close({ graceMs: 0 });
      await db.close();
    }
  });
}
