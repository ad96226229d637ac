/**
 * Decides when a walk goes on, if it need not wait for the whole of a level.
 *
 * Each wave of nodes may cost a lookup, so a wave waits for all of its own, and
 * a quick graph goes level by level. Only a call that takes longer than a round
 * trip is left behind. Its node joins whichever wave comes after it has finished.
 *
 * @module
 */
import type { OpenNode } from "./finder.ts";

/** How long finished nodes wait for a call, so as to share a lookup with what reads it. */
const PATIENCE_MS = 20;

/** How the nodes of a wave are run while those of earlier ones still are. */
export interface Overlap {
  /** Starts to fill the missing slots, and gives for each node a promise of its end. */
  start(wave: readonly OpenNode[]): Promise<Promise<void>[]>;
  /** Whether the run can afford a lookup more than its levels take. */
  canSpareLookup(): boolean;
  /** Returns a test of whether a call now under way still is, while another could start. */
  watchCalls(): () => boolean;
}

/** The nodes of one walk that are under way. */
export class Waves {
  readonly #overlap: Overlap;
  readonly #underWay = new Set<OpenNode>();
  #finished: OpenNode[] = [];
  /** The unfinished nodes of the latest wave, until the walk goes on. */
  #latest: Set<OpenNode> | undefined;
  #failure: { error: unknown } | undefined;
  #onChange: (() => void) | undefined;

  /** Nothing is under way yet. */
  constructor(overlap: Overlap) {
    this.#overlap = overlap;
  }

  /** Whether every node that was started has been handed back. */
  get isIdle(): boolean {
    return this.#underWay.size + this.#finished.length === 0;
  }

  /** Starts a wave. */
  async start(wave: readonly OpenNode[]): Promise<void> {
    if (wave.length === 0) return;
    const ends = await this.#overlap.start(wave);
    const latest = this.#latest = new Set(wave);
    wave.forEach((open, place) => {
      this.#underWay.add(open);
      ends[place].then(() => {
        this.#underWay.delete(open);
        latest.delete(open);
        this.#finished.push(open);
        this.#onChange?.();
      }, (error) => {
        this.#failure ??= { error };
        this.#onChange?.();
      });
    });
  }

  /** Waits until it is time to go on, and hands back the nodes that have finished. */
  async next(): Promise<OpenNode[]> {
    const overlap = this.#overlap;
    const isOver = (): boolean =>
      this.#underWay.size === 0 || (this.#latest?.size === 0 && overlap.canSpareLookup());
    await this.#until(() => this.#finished.length > 0 || isOver());
    while (!isOver() && overlap.canSpareLookup()) {
      const isHeldUp = overlap.watchCalls();
      await this.#until(isOver, PATIENCE_MS);
      if (isHeldUp()) return this.#handBack();
    }
    await this.#until(isOver);
    return this.#handBack();
  }

  /** Waits for every node, and hands them back. */
  async drain(): Promise<OpenNode[]> {
    await this.#until(() => this.#underWay.size === 0);
    return this.#handBack();
  }

  #handBack(): OpenNode[] {
    this.#latest = undefined;
    return this.#finished.splice(0);
  }

  /** Waits for a condition, for at most `ms`. It throws the first failure of any node. */
  async #until(isMet: () => boolean, ms?: number): Promise<void> {
    if (!this.#failure && !isMet()) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        if (ms !== undefined) timer = setTimeout(resolve, ms);
        this.#onChange = () => (this.#failure || isMet()) && resolve();
      });
      clearTimeout(timer);
    }
    if (this.#failure) throw this.#failure.error;
  }
}
