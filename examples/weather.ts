/**
 * Compares the weather of two cities, with one provider for each figure and
 * generic keys for the cities.
 *
 * `weather.csv` has daily readings for 2012 to 2015. Source: NOAA (a US
 * government work), as prepared by the vega-datasets project.
 *
 * @module
 */
import * as z from "zod";
import { csvParse, genericKey, key, Pipeline, provider, typeVar } from "@edgeline/edgeline";

const reading = z.object({
  location: z.string().nullable(),
  date: z.iso.date().nullable(),
  precipitation: z.number().nullable(),
  temp_max: z.number().nullable(),
});

/** One day in one city. An empty cell is `null`. */
export type Reading = z.infer<typeof reading>;

const City = typeVar("City", ["Seattle", "NewYork"]);

export const WeatherCsv = key(
  "WeatherCsv",
  z.string().describe(
    "Daily readings, with the columns location, date, precipitation and temp_max",
  ),
);
export const MinRain = key(
  "MinRain",
  z.number().min(0).default(1).describe("Millimetres of rain that make a day wet"),
);
const MinHeat = key(
  "MinHeat",
  z.number().min(-90).max(60).default(30).describe("Degrees Celsius that make a day hot"),
);
const CityName = genericKey(
  "CityName",
  [City],
  z.string().describe("As the location column has it"),
);
const Table = key<unknown[]>("Table");
export const Readings = key<Reading[]>("Readings");
const Days = genericKey<Reading[]>("Days", [City]);
const WetDays = genericKey<number>("WetDays", [City]);
const HotDays = genericKey<number>("HotDays", [City]);
export const Comparison = key<{ city: string; wetDays: number; hotDays: number }[]>("Comparison");

/** Turns `WeatherCsv` into `Readings`. */
export const readingProviders = [
  csvParse.wire({
    inputs: { text: WeatherCsv },
    output: Table,
    config: { columns: [{ name: "date", type: "date" }] },
  }),
  provider({
    name: "readings",
    description: "Checks the rows of a weather table",
    inputs: { table: Table },
    output: Readings,
    run: ({ table }) =>
      table.map((row, index) => {
        const { data, error } = reading.safeParse(row);
        if (data) return data;
        const [{ path, message }] = error.issues;
        throw new Error(`Row ${index + 1}, column ${path.join()}: ${message}`);
      }),
  }),
];

export const weatherProviders = [
  ...readingProviders,
  provider({
    name: "daysOfCity",
    description: "Picks one city's readings",
    inputs: { readings: Readings, name: CityName.of(City) },
    output: Days.of(City),
    run: ({ readings, name }) => readings.filter(({ location }) => location === name),
  }),
  provider({
    name: "countWetDays",
    description: "Counts the days with at least some rain",
    inputs: { days: Days.of(City), min: MinRain },
    output: WetDays.of(City),
    run: ({ days, min }) => days.filter(({ precipitation: mm }) => mm !== null && mm >= min).length,
  }),
  provider({
    name: "countHotDays",
    description: "Counts the days that reach a temperature",
    inputs: { days: Days.of(City), min: MinHeat },
    output: HotDays.of(City),
    run: ({ days, min }) =>
      days.filter(({ temp_max: heat }) => heat !== null && heat >= min).length,
  }),
  provider({
    name: "compareCities",
    description: "Puts the figures of both cities in one table",
    inputs: {
      west: CityName.of("Seattle"),
      westWet: WetDays.of("Seattle"),
      westHot: HotDays.of("Seattle"),
      east: CityName.of("NewYork"),
      eastWet: WetDays.of("NewYork"),
      eastHot: HotDays.of("NewYork"),
    },
    output: Comparison,
    run: ({ west, westWet, westHot, east, eastWet, eastHot }) => [
      { city: west, wetDays: westWet, hotDays: westHot },
      { city: east, wetDays: eastWet, hotDays: eastHot },
    ],
  }),
];

/** A pipeline that computes `Comparison` from `WeatherCsv`. */
export function weatherPipeline(): Pipeline {
  return new Pipeline(weatherProviders)
    .set(CityName.of("Seattle"), "Seattle")
    .set(CityName.of("NewYork"), "New York");
}
