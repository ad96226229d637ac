/**
 * Finds whether an expression's result may depend on the clock or on chance.
 *
 * Only a variable can name a built-in function, and only `$eval` can compute a
 * name. So an expression that mentions none of these functions cannot reach one.
 *
 * @module
 */
import { type Node, nodesOf } from "./syntax.ts";

const VOLATILE = new Set(["now", "millis", "random", "shuffle", "eval", "toMillis"]);

/** `$toMillis` takes from today whatever is larger than the first part that its picture gives. */
function hasYear(picture: Node): boolean {
  if (picture.type !== "string" || picture.predicate || picture.group) return false;
  const markers = String(picture.value).match(/\[\[|\[[^\]]*\]?/g) ?? [];
  const years = markers.filter((marker) => /^\[\s*Y/.test(marker));
  return years.length > 0 && years.every((marker) => /^\[Y[\d,*-]*\]$/.test(marker));
}

/** `()` skips an argument, as in `$toMillis(text, (), zone)`. */
function isOmitted(argument: Node | undefined): boolean {
  return argument === undefined ||
    (argument.type === "block" && argument.expressions.length === 0 && !argument.group);
}

/** Whether a result may change while the input does not. In doubt, it may. */
export function isVolatile(root: Node): boolean {
  const piped = new Set<Node>();
  const givenNoClock = new Set<Node>();
  for (const node of nodesOf(root)) {
    if (node.type === "apply") piped.add(node.rhs);
    if (node.type === "function") {
      const picture = node.arguments.at(piped.has(node) ? 0 : 1);
      if (isOmitted(picture) || hasYear(picture!)) givenNoClock.add(node.procedure);
    }
    if (node.type !== "variable" || !VOLATILE.has(node.value)) continue;
    const isPlainUse = node.value === "toMillis" && !node.predicate && !node.group;
    if (!isPlainUse || !(piped.has(node) || givenNoClock.has(node))) return true;
  }
  return false;
}
