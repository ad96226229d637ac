/** Takes turns between the sides of a ratio, so that a busy machine slows them alike. */
import { assertEquals } from "@std/assert";

/** One line of the table. */
export interface Finding {
  work: string;
  against: string;
  /** Ours, and then the other side's if there is one. */
  figures: string[];
  /** What the target bounds: a ratio, or a count. Without a bound it is only shown. */
  result: number;
  unit: string;
  atLeast?: number;
  atMost?: number;
}

/** Hands a finding to `main.ts`. */
export function report(finding: Finding): void {
  console.log(JSON.stringify(finding));
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Three significant digits. */
export function figure(value: number, unit: string): string {
  return `${value.toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
}

export async function timed<T>(work: () => T): Promise<{ ms: number; value: Awaited<T> }> {
  const started = performance.now();
  const value = await work();
  return { ms: performance.now() - started, value };
}

interface Turns {
  turns: number;
  /** Turns that come first and do not count. */
  warmUp: number;
}

/** Lets each side measure itself in turn, the order alternating, and returns their medians. */
export async function inTurns(
  sides: readonly ((turn: number) => Promise<number>)[],
  { turns, warmUp }: Turns,
): Promise<number[]> {
  const samples = sides.map((side) => ({ side, values: [] as number[] }));
  for (let turn = 0; turn < warmUp + turns; turn++) {
    for (const { side, values } of turn % 2 ? samples.toReversed() : samples) {
      values.push(await side(turn));
    }
  }
  return samples.map(({ values }) => median(values.slice(warmUp)));
}

/** The median milliseconds of one call of each side. All must give the same result in a turn. */
export function race(
  sides: readonly ((turn: number) => unknown)[],
  { calls = 1, ...turns }: Turns & { calls?: number },
): Promise<number[]> {
  const results: unknown[] = [];
  return inTurns(
    sides.map((side) => async (turn) => {
      const { ms, value } = await timed(async () => {
        for (let call = 1; call < calls; call++) await side(turn);
        return side(turn);
      });
      assertEquals(value, results[turn] ??= value);
      return ms / calls;
    }),
    turns,
  );
}
