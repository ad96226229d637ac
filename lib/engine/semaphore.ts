/** A first-in, first-out semaphore. */
export class Semaphore {
  readonly #limit: number;
  #taken = 0;
  #waiting: (() => void)[] = [];
  #served = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Whether {@linkcode acquire} would succeed at once. */
  get hasRoom(): boolean {
    return this.#taken < this.#limit;
  }

  /** Takes a permit, or returns a promise that resolves when it has one. */
  acquire(): Promise<void> | undefined {
    if (!this.hasRoom) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#taken++;
  }

  release(): void {
    if (this.#served < this.#waiting.length) return this.#waiting[this.#served++]();
    this.#taken--;
    this.#waiting = [];
    this.#served = 0;
  }
}
