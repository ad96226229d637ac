import * as fc from "fast-check";

type Tree = Record<string, unknown>;

function places(tree: unknown): [Tree, string][] {
  if (typeof tree !== "object" || tree === null) return [];
  return Object.entries(tree).flatMap(([name, part]): [Tree, string][] => [
    [tree as Tree, name],
    ...places(part),
  ]);
}

const AWKWARD = ["__proto__", "constructor", "", " ", "?", "A[", "A[]", "A[b][c]", "Rain[a, b]"];

const junk = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(...AWKWARD, "each", "collect", "alias", "parameter", "provider", "expr@1"),
  fc.record({
    $edgeline: fc.constantFrom("Map", "Date", "Object", "bigint"),
    value: fc.jsonValue(),
  }),
);

/** A valid JSON value after a few edits. Most put one of its own parts in the wrong place. */
export function mutationsOf(valid: unknown): fc.Arbitrary<unknown> {
  const edit = fc.record({
    kind: fc.constantFrom("sibling", "sibling", "sibling", "copy", "junk", "remove", "rename"),
    at: fc.noBias(fc.nat()),
    from: fc.noBias(fc.nat()),
    junk,
  });
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const tree = structuredClone(valid);
    for (const { kind, at, from, junk } of edits) {
      const all = places(tree);
      const [parent, name] = all[at % all.length];
      const sources = kind === "sibling" ? all.filter(([, other]) => other === name) : all;
      const [source, field] = sources[from % sources.length];
      const value = structuredClone(kind === "junk" ? junk : source[field]);
      if (kind === "remove" && Array.isArray(parent)) parent.splice(+name, 1);
      else if (kind === "remove") delete parent[name];
      else {
        const to = kind === "rename" && !Array.isArray(parent) ? field : name;
        Object.defineProperty(parent, to, { value, enumerable: true, configurable: true });
      }
    }
    return JSON.parse(JSON.stringify(tree));
  });
}

/** Whether a pointer leads to a part of `tree`, or to a field that a part of it lacks. */
export function leadsInto(tree: unknown, pointer: string): boolean {
  const path = pointer.split("/").slice(1, -1);
  const parent = path.reduce(
    (part, name) => (part as Tree | undefined)?.[name.replaceAll("~1", "/").replaceAll("~0", "~")],
    tree,
  );
  // A config that is absent as a whole is reported by its fields.
  return parent !== undefined || path.includes("config");
}
