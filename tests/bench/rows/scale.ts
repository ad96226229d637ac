/** The library alone, at ten times the size. */
import { reportGrowth } from "../growth.ts";
import { figure } from "../measure.ts";

await reportGrowth("elements", 10_000, (size) => `A map of ${figure(size, "elements")}`);
