/** The part of Papa Parse that the CSV reader uses. Its published types need the DOM's. */
declare const Papa: {
  parse(text: string, config: {
    delimiter: string;
    newline: string;
    quoteChar: string;
    escapeChar?: string;
    fastMode: boolean;
    step(
      result: {
        data: string[];
        errors: { code: string; index: number }[];
        meta: { cursor: number };
      },
      parser: { abort(): void },
    ): void;
  }): void;
};
export default Papa;
