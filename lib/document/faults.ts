import { EdgelineError, type Issue, pointerTo, ValidationError } from "../errors.ts";
import { didYouMean } from "../suggest.ts";

/** A suggestion costs a scan of the names, so a document full of mistakes gets only a few. */
const SUGGESTIONS = 20;

/** A place in a document. */
export type Path = readonly (string | number)[];

/** Collects the mistakes of a document, so that all are reported at once. */
export class Faults {
  readonly #issues: Issue[] = [];

  add(path: Path, detail: string): void {
    this.#issues.push({ pointer: pointerTo(...path), detail });
  }

  /** Adds issues whose pointers are relative to `path`. */
  addAll(path: Path, issues: readonly Issue[]): void {
    for (const { pointer, detail } of issues) {
      this.#issues.push({ pointer: pointerTo(...path) + pointer, detail });
    }
  }

  /** A "did you mean" suffix for a message about an unknown name. */
  suggest(name: string, known: Iterable<string>): string {
    return this.#issues.length < SUGGESTIONS ? didYouMean(name, known) : "";
  }

  /** Returns the result of `attempt`, or adds its error at `path`. */
  at<T>(path: Path, attempt: () => T): T | undefined {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof EdgelineError)) throw error;
      const issues = error instanceof ValidationError
        ? error.issues
        : [{ pointer: "", detail: error.message }];
      this.addAll(path, issues);
    }
  }

  /** Throws a `ValidationError` if there are any mistakes. */
  report(summary = "Invalid document"): void {
    if (this.#issues.length > 0) throw new ValidationError(summary, this.#issues);
  }
}
