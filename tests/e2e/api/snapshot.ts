/** `deno task snapshot`: adds what is new in the API to its snapshot. It removes nothing. */
import { currentLines, releasedLines, SNAPSHOT } from "./surface.ts";

const released = releasedLines();
const lines = new Set([...released, ...await currentLines()]);
await Deno.writeTextFile(SNAPSHOT, [...lines].join("\n") + "\n");
console.log(`Added ${lines.size - released.length} lines`);
