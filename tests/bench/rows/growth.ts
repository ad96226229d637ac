/** Input through the HTTP API, at ten times the size. */
import { reportGrowth } from "../growth.ts";
import { figure } from "../measure.ts";

await reportGrowth("csv", 20_000, (size) => `HTTP: a CSV of ${figure(size, "rows")}`);
await reportGrowth("document", 1_900, (size) => `HTTP: a document of ${figure(size, "nodes")}`);
await reportGrowth("map", 10_000, (size) => `HTTP: a map of ${figure(size, "elements")}`);
