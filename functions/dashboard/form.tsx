// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { byteLength } from "../../lib/cache/digest.ts";
import { type Issue, pointerTo } from "../../lib/errors.ts";
import { cellText } from "./grid.ts";
import { type Field, isHeld, textOf } from "./fields.ts";
import { FileInput } from "./file_input.tsx";
import { Hidden, Issues, Notice } from "./parts.tsx";
import type { Submitted } from "./submitted.ts";
import { count, cut, size } from "./words.ts";

/** Further parameters keep their values, and can be set through the API. */
const MAX_FIELDS = 200;

const CACHE_MODES = {
  use: "Use the cache",
  refresh: "Refresh the cache",
  off: "Skip the cache",
};

const BOUNDS = {
  minimum: "at least #",
  exclusiveMinimum: "above #",
  maximum: "at most #",
  exclusiveMaximum: "below #",
  multipleOf: "in steps of #",
  minLength: "length from #",
  maxLength: "length up to #",
  minItems: "# or more items",
  maxItems: "up to # items",
};

/** A submitted form that was rejected. */
export interface RejectedForm {
  readonly sent: Submitted;
  /** The errors, with pointers such as `/params/MinRain`. */
  readonly issues: readonly Issue[];
}

/** zod adds the safe-integer range to every integer. Those bounds are not shown. */
function boundOf({ schema }: Field, keyword: string): number | undefined {
  const bound = schema[keyword];
  return typeof bound === "number" && Math.abs(bound) < Number.MAX_SAFE_INTEGER ? bound : undefined;
}

function rulesOf(field: Field): string {
  const { schema, shape: { types }, own, control, carried } = field;
  const isChosen = control === "checkbox" || control === "select";
  const rules = [
    schema.type === "integer" && "whole",
    types.has("array") ? "a JSON list" : types.has("object") && "a JSON object",
    typeof schema.format === "string" && schema.format,
    ...Object.entries(BOUNDS).map(([keyword, words]) => {
      const bound = boundOf(field, keyword);
      return bound !== undefined && words.replace("#", `${bound}`);
    }),
    types.has("null") && !isChosen && "may be null",
    own !== undefined && !isHeld(own) && control !== "password" &&
    (carried || (own === schema.default && !isChosen)) &&
    `default ${cut(cellText(own) || '""', 40)}`,
  ].filter(Boolean).join(" · ").replace(/at least (\S+) · at most/, "$1 to");
  return rules && rules[0].toUpperCase() + rules.slice(1);
}

/** The size of a large value, in words. */
function sizeOf(value: unknown): string {
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const parts = typeof value === "string"
    ? count(value.trimEnd().split("\n").length, "line")
    : Array.isArray(value) && count(value.length, "item");
  return size(byteLength(text)) + (parts ? `, ${parts}` : "");
}

function Control({ field, text, invalid }: { field: Field; text: string; invalid: boolean }) {
  const { id, control, schema, shape, own } = field;
  const common = {
    id,
    name: id,
    "aria-describedby": `${id}-about`,
    "aria-invalid": invalid ? "true" : undefined,
    "aria-required": field.required ? "true" : undefined,
  };
  // The placeholder shows the value that a blank field gets.
  const placeholder = shape.hasDefault ? textOf(own, control) : undefined;
  if (control === "checkbox") {
    // An unticked checkbox sends nothing, which would be read as the default.
    return (
      <>
        <Hidden fields={{ [id]: "false" }} />
        <input {...common} type="checkbox" value="true" checked={text === "true"} />
      </>
    );
  }
  if (control === "select") {
    const options = new Map(field.choices.map((choice) => [JSON.stringify(choice), choice]));
    if (field.value !== undefined) options.set(field.text, field.value);
    return (
      <select {...common}>
        {own === undefined && <option value="">{field.required ? "Choose…" : "Not set"}</option>}
        {[...options].map(([value, choice]) => (
          <option value={value} selected={value === text}>{cellText(choice)}</option>
        ))}
      </select>
    );
  }
  if (control === "lines") {
    const rows = Math.min(8, Math.max(2, text.split("\n").length));
    // HTML drops a newline that directly follows the tag.
    return (
      <textarea {...common} rows={rows} placeholder={placeholder} spellcheck={false}>
        {`\n${text}`}
      </textarea>
    );
  }
  if (control === "line") return <input {...common} value={text} placeholder={placeholder} />;
  if (control === "password") {
    // Otherwise a browser would fill in the token that it keeps for this site.
    return (
      <input
        {...common}
        type="password"
        autocomplete="new-password"
        value={text}
        placeholder={field.value ? "Unchanged" : undefined}
      />
    );
  }
  const [isWhole, min] = [schema.type === "integer", boundOf(field, "minimum")];
  const max = boundOf(field, "maximum");
  // Not type="number", which drops characters that it cannot parse, turning 2,5 into 25. A phone's
  // numeric keypad may also lack a minus and a point.
  return (
    <input
      {...common}
      role="spinbutton"
      inputmode={isWhole && min !== undefined && min >= 0 ? "numeric" : undefined}
      value={text}
      placeholder={placeholder}
      aria-valuemin={isWhole && min !== undefined ? Math.ceil(min) : min}
      aria-valuemax={isWhole && max !== undefined ? Math.floor(max) : max}
    />
  );
}

function FieldView(
  { field, sent, errors, href }: {
    field: Field;
    sent?: Submitted;
    errors: readonly string[];
    href: string;
  },
) {
  const { key, id, control, carried, own } = field;
  const held = control === "held";
  const file = sent?.file(`${id}-file`);
  const blamesFile = errors.length > 0 && (held || file !== undefined);
  const rules = rulesOf(field);
  return (
    <div class={`field ${control}-field`}>
      <label for={held ? `${id}-file` : id}>
        {key} {field.required && <small>required</small>}
      </label>
      {held
        ? (
          <p class="held">
            <a href={href} data-node="">{carried ? "Kept from the run" : "Stored value"}</a>
            <small>{sizeOf(field.value)}</small>
          </p>
        )
        : (
          <Control
            field={field}
            text={sent?.text(id) ?? field.text}
            invalid={errors.length > 0 && !blamesFile}
          />
        )}
      {(held || control === "lines") && (
        <FileInput field={field} charset={sent?.text(`${id}-charset`)} invalid={blamesFile} />
      )}
      {carried && (held || control === "password" ? !field.required : isHeld(own)) && (
        <label class="choice">
          <input type="checkbox" name={`${id}-reset`} checked={!!sent?.text(`${id}-reset`)} />
          {own === undefined ? "Leave it out" : "Go back to the pipeline's value"}
        </label>
      )}
      <div id={`${id}-about`}>
        {errors.map((error) => <p class="error">{error}</p>)}
        {file && <p class="error unscripted">To use {file.filename}, choose it again.</p>}
        {field.description && <p class="hint">{cut(field.description, 500)}</p>}
        {rules && <p class="hint">{rules}</p>}
      </div>
    </div>
  );
}

export interface RunFormProps {
  /** The URL that the form posts to. */
  readonly action: string;
  readonly fields: readonly Field[];
  /** The version to run, and the run whose values it shows. */
  readonly source: { version: number; from?: string };
  /** The keys of values that are carried over and have no field. */
  readonly others: readonly string[];
  /** Set when the form is shown again with errors. */
  readonly refusal?: RejectedForm;
  /** The link that selects a node. */
  href(key: string): string;
}

/** The form that starts a run. */
export function RunForm({ action, fields, source, others, refusal, href }: RunFormProps) {
  const unplaced = new Set(refusal?.issues);
  function errorsOf({ key }: Field): string[] {
    const place = pointerTo("params", key);
    return [...unplaced].filter(({ pointer }) => `${pointer}/`.startsWith(`${place}/`))
      .map((issue) => {
        unplaced.delete(issue);
        const inside = issue.pointer.slice(place.length);
        return inside ? `At ${inside}: ${issue.detail}` : issue.detail;
      });
  }
  const shown = fields.slice(0, MAX_FIELDS).map((field) => (
    <FieldView field={field} sent={refusal?.sent} errors={errorsOf(field)} href={href(field.key)} />
  ));
  const mode = refusal?.sent.text("cache") ?? "use";
  return (
    <form
      id="form"
      class="card"
      method="post"
      action={action}
      enctype="multipart/form-data"
      autocomplete="off"
      data-swap="form"
    >
      <header>
        <h2>Parameters</h2>
      </header>
      <Hidden fields={source} />
      <div class="fields">
        {unplaced.size > 0 && (
          <Notice tone="failed">
            <Issues issues={[...unplaced]} />
          </Notice>
        )}
        {shown.length > 0 ? shown : <p class="hint">This pipeline takes none.</p>}
        {fields.length > MAX_FIELDS && (
          <p class="hint">{count(fields.length - MAX_FIELDS)} more keep their values.</p>
        )}
        {others.length > 0 && (
          <p class="hint">Also kept from the run: {cut(others.join(", "), 200)}</p>
        )}
      </div>
      <footer>
        <button type="submit" id="run" class="primary">{source.from ? "Run again" : "Run"}</button>
        <select name="cache" aria-label="Cache">
          {Object.entries(CACHE_MODES).map(([value, words]) => (
            <option value={value} selected={value === mode}>{words}</option>
          ))}
        </select>
      </footer>
    </form>
  );
}
