import { exampleDocuments } from "../mod.ts";
import csv from "../weather.csv" with { type: "text" };

/** The example documents, with their data built in, since edge hosts have no files to read. */
export const seed: Record<string, unknown> = exampleDocuments(csv);
