// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { cellText, gridOf } from "./grid.ts";
import { formatJson } from "./json_text.ts";
import { Table } from "./parts.tsx";
import { count, cut } from "./words.ts";

const MAX_CELLS = 1_000;
const MAX_ROWS = 100;
const MAX_CELL_LENGTH = 120;
const MAX_TEXT_LENGTH = 8_000;

/** Text, or anything else as formatted JSON, up to a length. */
export function Code({ value }: { value: unknown }) {
  const text = typeof value === "string"
    ? value
    : formatJson(value, { width: 64, max: MAX_TEXT_LENGTH });
  return (
    <>
      <pre tabindex={0}>{`\n${cut(text, MAX_TEXT_LENGTH)}`}</pre>
      {text.length > MAX_TEXT_LENGTH && <p class="foot">Only the start is shown.</p>}
    </>
  );
}

/** A JSON value in the form that suits it: a figure, a table or code. */
export function Value({ value }: { value: unknown }) {
  if (typeof value === "number" || typeof value === "boolean" || value === null || value === "") {
    return <p class="figure">{JSON.stringify(value)}</p>;
  }
  const grid = gridOf(value);
  if (grid === undefined) return <Code value={value} />;
  const rows = grid.rows(Math.min(MAX_ROWS, Math.ceil(MAX_CELLS / grid.head.length)));
  const isNumeric = (column: number): boolean =>
    rows.every((row) => typeof (row[column] ?? 0) === "number");
  return (
    <div class="grid">
      <Table
        head={grid.head.map((name) => cut(name, MAX_CELL_LENGTH))}
        classes={grid.head.map((_, column) => isNumeric(column) ? "number" : undefined)}
        rows={rows.map((row) =>
          row.map((cell) =>
            cell === null ? <small>null</small> : cut(cellText(cell), MAX_CELL_LENGTH)
          )
        )}
      />
      <details>
        <summary class="foot">
          {rows.length < grid.length && `The first ${rows.length} of `}
          {count(grid.length, "row")} · as JSON
        </summary>
        <Code value={value} />
      </details>
    </div>
  );
}
