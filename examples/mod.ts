/**
 * The example pipelines, and the registry of their code.
 *
 * @module
 */
import { type Pipeline, Registry, toDocument } from "@edgeline/edgeline";
import pushReport from "./push_report.json" with { type: "json" };
import { Comparison, WeatherCsv, weatherPipeline, weatherProviders } from "./weather.ts";
import { yearPipeline, yearProviders, YearRows } from "./weather_by_year.ts";
import wetDays from "./wet_days.json" with { type: "json" };

const CREDIT = "Data: NOAA, as prepared by vega-datasets";

/** The providers that the examples name. Add your own here. */
export const registry: Registry = new Registry([...weatherProviders, ...yearProviders]);

/** The example documents by name. `csv` is the text of `weather.csv`; without it, runs send one. */
export function exampleDocuments(csv?: string): Record<string, unknown> {
  const withData = (pipeline: Pipeline): Pipeline =>
    csv === undefined ? pipeline : pipeline.set(WeatherCsv, csv);
  return {
    "weather": toDocument(withData(weatherPipeline()), Comparison, {
      description: `Wet and hot days in Seattle and New York, 2012 to 2015. ${CREDIT}`,
    }),
    "weather-by-year": toDocument(withData(yearPipeline()), YearRows, {
      description: `Wet days and their rain, per city and year. ${CREDIT}`,
    }),
    "wet-days": wetDays,
    "push-report": pushReport,
  };
}
