/**
 * What `--help` says below the options.
 *
 * @module
 */

const PIPELINE = `A <pipeline> is a stored name, name@3 for one version, or a file: a path that
has a slash or ends in .json, or - for standard input.`;

const VALUES = `Values are converted by their parameter's schema:
  -p MinRain=5           a number, a boolean, text or JSON
  -p Tags=a -p Tags=b    a list
  -p Csv=@weather.csv    the content of a file; @- is standard input
  -p User=@@ada          text that starts with @`;

const EXIT_CODES = `Exit codes:
  0    done
  1    the run failed
  2    bad input: nothing ran
  3    the server or the database cannot be reached
  4    the server refused access
  130  interrupted`;

function examples(...lines: string[]): string {
  return ["Examples:", ...lines.map((line) => `  edgeline ${line}`)].join("\n");
}

/** The paragraphs, by command. */
export const HELP: Readonly<Record<string, readonly string[]>> = {
  edgeline: [
    examples(
      "run pipeline.json -p MinRain=5 -p Csv=@weather.csv",
      "push pipeline.json wet-days --url https://example.com",
      "run --help",
    ),
    EXIT_CODES,
  ],
  run: [
    PIPELINE,
    VALUES,
    examples(
      "run pipeline.json -p MinRain=5 -p Csv=@weather.csv",
      "run pipeline.json --providers mine.ts --params values.json",
      "run wet-days@2 -p Csv=@- --target Rows < weather.csv",
      "run weather -p MinRain=5 --url https://example.com",
    ),
  ],
  plan: [
    PIPELINE,
    VALUES,
    examples("plan pipeline.json -p MinRain=2 -p Csv=@weather.csv", "plan weather --json"),
  ],
  check: [
    "With --url, documents are checked against that server's providers.",
    examples(
      "check pipelines/*.json --providers mine.ts",
      "check new.json --url https://example.com",
    ),
  ],
  graph: [
    PIPELINE,
    "The format follows the ending of --output. Without one it is mermaid on a\n" +
    "terminal, and otherwise svg.",
    examples(
      "graph pipeline.json -o graph.svg",
      "graph weather --format dot | dot -Tpng > graph.png",
    ),
  ],
  push: [
    examples(
      "push wet-days.json",
      "push draft.json wet-days --if-version 3 --url https://example.com",
    ),
  ],
  pull: [examples("pull weather -o weather.json", "pull weather@1 --url https://example.com")],
  list: [examples("list", "list weather", "list --json --url https://example.com")],
  runs: [examples("runs", "runs weather --status failed --limit 5", "runs --id ID")],
  init: [
    "It writes a provider, a document, a test and a host's entry, and replaces no file.",
    examples("init", "init shop --for supabase"),
  ],
  build: [
    "The bundle holds a fingerprint of each provider, so its cache sees edited helpers.",
    examples("build worker.ts", "build entry.ts supabase/functions/edgeline/index.js"),
  ],
  serve: [
    "Beyond loopback it needs a token.",
    examples("serve --providers mine.ts", "serve --port 3000 --database runs.db"),
  ],
};
