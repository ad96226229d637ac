/**
 * `deno task bench [name…]`: measures the rows, each in a process of its own, and prints one table.
 * With no names it runs all but `restate`, which prints a table of its own.
 *
 * @module
 */
import { availableParallelism, cpus, loadavg } from "node:os";
import { fileURLToPath } from "node:url";
import { figure, type Finding } from "./measure.ts";
import { linesOf } from "./processes.ts";

const ROWS = [
  "p-graph",
  "plan",
  "scale",
  "cached",
  "new-input",
  "new-map",
  "throughput",
  "deliveries",
  "round-trips",
  "table",
  "startup",
  "memory",
  "growth",
  "large-input",
];

function isMet({ result, atLeast = -Infinity, atMost = Infinity }: Finding): boolean {
  return atLeast <= result && result <= atMost;
}

function cellsOf(finding: Finding): string[] {
  const { work, against, figures: [ours, theirs = ""], result, unit, atLeast, atMost } = finding;
  const target = atLeast === undefined ? `≤ ${atMost}` : `≥ ${atLeast}`;
  return [work, against, ours, theirs, figure(result, unit), target, isMet(finding) ? "yes" : "NO"];
}

function tableOf(findings: Finding[]): string {
  const header = ["Work", "Against", "Edgeline", "The other", "Result", "Target", "Met"];
  const rows = findings.map(cellsOf);
  const widths = header.map((_, at) => Math.max(...[header, ...rows].map((row) => row[at].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, at) => cell.padEnd(widths[at])).join(" | ")} |`)
    .join("\n");
}

const names = Deno.args.length > 0 ? Deno.args : ROWS;
const unknown = names.find((name) => !ROWS.includes(name) && name !== "restate");
if (unknown !== undefined) {
  console.error(`There is no row "${unknown}"; choose from ${ROWS.join(", ")} and restate`);
  Deno.exit(2);
}

const load = loadavg()[0];
const findings: Finding[] = [];
for (const name of ROWS.filter((name) => names.includes(name))) {
  console.error(`Measuring ${name}`);
  try {
    findings.push(...await linesOf<Finding>(`rows/${name.replace("-", "_")}.ts`));
  } catch (error) {
    console.error(`${error}`);
    Deno.exitCode = 1;
  }
}
if (findings.length > 0) {
  console.log(`
${tableOf(findings)}

Measured on ${availableParallelism()} cores (${cpus()[0].model}) with Deno ${Deno.version.deno}, \
at a load of ${load.toFixed(1)} before the start.`);
}

if (names.includes("restate")) {
  const cwd = fileURLToPath(new URL("restate", import.meta.url));
  const { code } = await new Deno.Command(Deno.execPath(), { args: ["task", "bench"], cwd })
    .spawn().status;
  Deno.exitCode ||= code;
}
