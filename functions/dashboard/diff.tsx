// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { diffArrays } from "diff";
import type { WrittenDocument } from "../../schema/document.ts";
import { documentText } from "./document_text.ts";
import { count, cut } from "./words.ts";

const CONTEXT = 3;
const MAX_LINES = 2_000;
/** A diff's cost grows with the square of the edits. Past this, everything is shown as replaced. */
const MAX_EDITS = 1_000;

/** The lines in which two documents differ, with a few around them. */
export function Diff({ before, after }: { before?: WrittenDocument; after: WrittenDocument }) {
  const [old, next] = [
    before ? documentText(before).split("\n") : [],
    documentText(after).split("\n"),
  ];
  const changes = diffArrays(old, next, {
    maxEditLength: MAX_EDITS,
    // A line that only gained or lost its comma has not changed.
    comparator: (a, b) => a === b || `${a},` === b || a === `${b},`,
  }) ?? [{ value: old, added: false, removed: true }, { value: next, added: true, removed: false }];
  const lines = changes.flatMap(({ value, added, removed }, place) => {
    const Line = added ? "ins" : removed ? "del" : "span";
    const draw = (texts: string[]) => texts.map((text) => <Line>{cut(text, 2_000)}</Line>);
    const head = place === 0 ? 0 : CONTEXT;
    const tail = place === changes.length - 1 ? 0 : CONTEXT;
    const skipped = value.length - head - tail;
    if (added || removed || skipped < 2) return draw(value.slice(0, MAX_LINES + 1));
    return [
      ...draw(value.slice(0, head)),
      <small>{count(skipped, "unchanged line")}</small>,
      ...draw(value.slice(head + skipped)),
    ];
  });
  return (
    <div class="diff" tabindex={0}>
      {lines.slice(0, MAX_LINES)}
      {lines.length > MAX_LINES && <small>The rest is not shown.</small>}
    </div>
  );
}
