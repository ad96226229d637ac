/** Compares some work with ten times as much, each in processes of its own. */
import { figure, median, report } from "./measure.ts";
import { linesOf } from "./processes.ts";

const TURNS = 3;

/** What `programs/sized.ts` prints for each phase of its work. */
export interface Cost {
  phase: string;
  ms: number;
  /** How far the resident memory has peaked above where it began, if the phase tells. */
  megabytes?: number;
}

/** Reports the time and memory of each phase. `describe` names the work at a size. */
export async function reportGrowth(
  name: string,
  size: number,
  describe: (size: number) => string,
): Promise<void> {
  const [large, small]: Cost[][] = [[], []];
  for (let turn = 0; turn < TURNS; turn++) {
    small.push(...await linesOf<Cost>("programs/sized.ts", [name, `${size}`]));
    large.push(...await linesOf<Cost>("programs/sized.ts", [name, `${size * 10}`]));
  }
  for (const phase of new Set(small.map(({ phase }) => phase))) {
    for (
      const [field, unit, atMost] of [["ms", "time", 15], ["megabytes", "memory", 12]] as const
    ) {
      const [ours, theirs] = [large, small].map((costs) =>
        median(costs.filter((cost) => cost.phase === phase).flatMap((cost) => cost[field] ?? []))
      );
      if (ours === undefined) continue;
      report({
        work: `${describe(size * 10)}, ${phase}`,
        against: "a tenth of it",
        figures: [ours, theirs].map((value) => figure(value, field === "ms" ? "ms" : "MB")),
        result: ours / theirs,
        unit: `× ${unit}`,
        atMost,
      });
    }
  }
}
