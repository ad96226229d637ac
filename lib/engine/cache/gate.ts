/** Holds the tasks of several jobs to one limit, first come first served. */
export class Gate {
  readonly #limit: number;
  #taken = 0;
  #waiting: (() => void)[] = [];
  #served = 0;

  /** At most `limit` tasks are inside at once. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Whether another task could enter now. */
  get hasRoom(): boolean {
    return this.#taken < this.#limit;
  }

  /** Takes a place, or returns a promise of one. */
  enter(): Promise<void> | undefined {
    if (!this.hasRoom) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#taken++;
  }

  /** Hands a place to the next in line. */
  leave(): void {
    if (this.#served < this.#waiting.length) return this.#waiting[this.#served++]();
    this.#taken--;
    this.#waiting = [];
    this.#served = 0;
  }
}
