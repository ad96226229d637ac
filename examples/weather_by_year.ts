/**
 * Group-by: a provider returns groups, `each` makes them an axis, and `collect`
 * gathers a row for each. New readings rerun only the group that they fall in.
 *
 * @module
 */
import { key, Pipeline, provider } from "@edgeline/edgeline";
import { MinRain, type Reading, readingProviders, Readings } from "./weather.ts";

interface Group {
  city: string | null;
  year: number | null;
  days: Reading[];
}

interface Row {
  city: string | null;
  year: number | null;
  wetDays: number;
  rainMm: number;
}

const CityYears = key<Group[]>("CityYears");
const CityYear = key<Group>("CityYear");
const YearRow = key<Row>("YearRow");
export const YearRows = key<Row[]>("YearRows");

export const yearProviders = [
  ...readingProviders,
  provider({
    name: "groupByCityAndYear",
    description: "Splits readings by city and year",
    inputs: { readings: Readings },
    output: CityYears,
    run({ readings }) {
      const groups = new Map<string, Group>();
      for (const day of readings) {
        const year = day.date === null ? null : Number(day.date.slice(0, 4));
        const id = `${year} ${day.location}`;
        if (!groups.has(id)) groups.set(id, { city: day.location, year, days: [] });
        groups.get(id)!.days.push(day);
      }
      return [...groups.values()];
    },
  }),
  provider({
    name: "summariseYear",
    description: "Counts a year's wet days and adds up their rain",
    inputs: { group: CityYear, min: MinRain },
    output: YearRow,
    run({ group: { city, year, days }, min }) {
      const wet = days.flatMap((day) => day.precipitation ?? []).filter((mm) => mm >= min);
      const rainMm = Math.round(wet.reduce((sum, mm) => sum + mm, 0) * 10) / 10;
      return { city, year, wetDays: wet.length, rainMm };
    },
  }),
];

/** A pipeline that computes `YearRows` from `WeatherCsv`. */
export function yearPipeline(): Pipeline {
  return new Pipeline(yearProviders)
    .each(CityYear, CityYears)
    .collect(YearRows, YearRow, { over: CityYear });
}
