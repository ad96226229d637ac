/**
 * The settings of the CSV reader. Each one replaces a guess.
 *
 * @module
 */
import * as z from "zod";

/** The mark before a number's fraction. */
export type DecimalMark = "." | ",";

/** The order of day, month and year in a date that is all digits. */
export type DateOrder = "dmy" | "mdy" | "ymd";

/** The settings of one column. */
export interface CsvColumn {
  /** Its name in the header. */
  name: string;
  /** What its cells become. A date becomes ISO 8601 text. */
  type?: "text" | "number" | "boolean" | "date";
  /** Its decimal mark, where it is not the file's. */
  decimal?: DecimalMark;
  /** Its date order, where it is not the file's. It makes the column a date. */
  dateOrder?: DateOrder;
}

/** The config of `csv.parse`. What is left out is found from the file. */
export interface CsvOptions {
  /** The character between cells. */
  delimiter?: string;
  /** The character around cells that hold a delimiter, or `""` for none. Default `"`. */
  quote?: string;
  /** The character before a quote inside quotes. By default the quote is doubled. */
  escape?: string;
  /** Lines that start with this text are skipped. */
  comment?: string;
  /** Whether space around unquoted cells is dropped. Default `true`. */
  trim?: boolean;
  /** The number of lines above the table. */
  skipLines?: number;
  /** Whether the table's first row names the columns, or the names for a table with no header. */
  header?: boolean | string[];
  /** The number of rows between the header and the data, such as one of units. */
  skipRows?: number;
  /** The number of rows after the data, such as totals and notes. */
  skipFooter?: number;
  /** Whether a short row is filled with `null`, and not refused. */
  padRows?: boolean;
  /** The decimal mark of the file's numbers. */
  decimal?: DecimalMark;
  /** The order of the file's dates. */
  dateOrder?: DateOrder;
  /** The first of the hundred years that a two-digit year may mean. Default 1969. */
  earliestYear?: number;
  /** The texts that mean "no value" in any column, in place of the usual ones such as `NA`. */
  nulls?: string[];
  /** Whether columns with no stated type may become numbers or booleans. Default `true`. */
  inferTypes?: boolean;
  /** The settings of single columns. */
  columns?: CsvColumn[];
}

const mark = z.string().regex(/^[^\r\n\0\ufeff]?$/, "Expected one character that is no line end");
const count = z.int().min(0);
const decimal = z.enum([".", ","]);
const dateOrder = z.enum(["dmy", "mdy", "ymd"]);

function distinct(values: readonly unknown[]): boolean {
  return new Set(values).size === values.length;
}

const column = z.strictObject({
  name: z.string().describe("The column's name in the header"),
  type: z.enum(["text", "number", "boolean", "date"]).optional()
    .describe("What its cells become; a date becomes ISO 8601 text"),
  decimal: decimal.optional().describe("Its decimal mark, where it is not the file's"),
  dateOrder: dateOrder.optional().describe("Its date order; this makes the column a date"),
});

/** The schema of {@linkcode CsvOptions}. */
export const csvOptionsSchema: z.ZodType<CsvOptions, CsvOptions> = z.strictObject({
  delimiter: mark.min(1).regex(/^[^"]*$/, "A double quote cannot be the delimiter")
    .describe("The character between cells; by default comma, semicolon, tab or pipe is detected"),
  quote: mark.describe('The character around quoted cells, or empty for none; by default "'),
  escape: mark.min(1).describe("The character before a quote inside quotes; by default a quote"),
  comment: z.string().regex(/^[^\r\n]+$/, "Expected text with no line end")
    .describe("Lines that start with this text are skipped"),
  trim: z.boolean().describe("Whether space around unquoted cells is dropped; by default it is"),
  skipLines: count.describe("The number of lines above the table; by default titles are detected"),
  header: z.union([
    z.boolean(),
    z.array(z.string().min(1)).min(1).refine(distinct, "Each name may be given once"),
  ]).describe("Whether the first row names the columns, or the names for a table with no header"),
  skipRows: count.describe("The number of rows between the header and the data, such as units"),
  skipFooter: count.describe("The number of rows after the data, such as totals and notes"),
  padRows: z.boolean().describe("Whether a short row is filled with null, and not refused"),
  decimal: decimal.describe("The decimal mark; by default it is found per column"),
  dateOrder: dateOrder.describe("The order of day, month and year in the columns of type date"),
  earliestYear: z.int().min(100).max(9900)
    .describe("The first of the hundred years that a two-digit year may mean; by default 1969"),
  nulls: z.array(z.string())
    .describe("Texts that mean no value; by default NA and the like, outside text columns"),
  inferTypes: z.boolean().describe("False keeps every column with no stated type as text"),
  columns: z.array(column)
    .refine((list) => distinct(list.map(({ name }) => name)), "Each column may be given once")
    .describe("The settings of single columns"),
}).partial().refine(
  ({ delimiter, quote }) => delimiter === undefined || delimiter !== quote,
  { path: ["quote"], message: "The quote cannot also be the delimiter" },
);
