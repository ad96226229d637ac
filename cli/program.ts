/**
 * The commands and their options. A command's code is loaded when it is called, so that `--help`
 * and a mistyped option are answered at once.
 *
 * @module
 */
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { EXIT, Failure } from "./failure.ts";
import { HELP } from "./help.ts";
import type { Host } from "./host.ts";
import { type CommonOptions, Session } from "./session.ts";
import { safeLines } from "./text.ts";

const VERSION = "0.1.0";
const MAX_TIMEOUT_SECONDS = 86_400;

/** Wraps a command's action so that it gets a session, which is closed afterwards. */
type Act = (work: (session: Session) => Promise<void>) => Promise<void>;

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && +text >= min && +text <= max) return +text;
    const range = max < Number.MAX_SAFE_INTEGER ? `${min} to ${max}` : min;
    throw new InvalidArgumentError(`It must be a whole number from ${range}.`);
  };
}

function choice(flags: string, description: string, choices: string[]): Option {
  return new Option(flags, description).choices(choices);
}

function addCommonOptions(program: Command): void {
  program
    .addOption(
      new Option("--url <url>", "work on this server, not on the local database")
        .conflicts(["database", "providers"]),
    )
    .option("--token <token>", "the server's token (default: EDGELINE_TOKEN)")
    .option(
      "--timeout <seconds>",
      "how long the server may be silent",
      wholeNumber(1, MAX_TIMEOUT_SECONDS),
      60,
    )
    .option(
      "--database <path>",
      "a file or a libSQL URL (default: DATABASE_URL, or data/edgeline.db)",
    )
    .option("--providers <file>", "load your own providers; repeatable", collect)
    .option("--charset <name>", "the encoding of files that are not UTF-8 (default: detected)");
}

function takingPipeline(command: Command): Command {
  return command
    .argument("<pipeline>", "a stored name or a file")
    .option("-t, --target <key>", "a key to compute (default: the outputs); repeatable", collect);
}

function writing(command: Command): Command {
  return command
    .option("-o, --output <file>", "write to this file")
    .option("--force", "replace that file, whatever it holds");
}

function takingRequest(command: Command): Command {
  return takingPipeline(command)
    .option("-p, --param <name=value>", "a parameter; repeatable", collect)
    .option("--params <file>", "a JSON object of parameters, which -p overrides", collect)
    .addOption(choice("--cache <mode>", "how to use the cache", ["use", "refresh", "off"]));
}

function addPipelineCommands(program: Command, act: Act): void {
  takingRequest(program.command("run"))
    .description("Run a pipeline, and print its outputs as JSON")
    .addOption(
      choice("--scheduler <name>", "what starts tasks", ["naive", "concurrent", "restate"]),
    )
    .option("--report", "print the whole run: its outputs, and what each node did")
    .addOption(new Option("-q, --quiet", "show no progress and no summary").conflicts("verbose"))
    .option("-v, --verbose", "show the whole summary, and where a provider threw")
    .action((pipeline, options) =>
      act(async (session) => (await import("./commands/run.ts")).run(session, pipeline, options))
    );
  takingRequest(program.command("plan"))
    .description("Say what a run would execute and why")
    .option("--json", "print JSON")
    .action((pipeline, options) =>
      act(async (session) => (await import("./commands/plan.ts")).plan(session, pipeline, options))
    );
  program.command("check")
    .description("Check documents, and store nothing")
    .argument("<files...>", "documents, or - for standard input")
    .action((files) =>
      act(async (session) => (await import("./commands/documents.ts")).check(session, files))
    );
  writing(takingPipeline(program.command("graph")))
    .description("Draw a pipeline")
    .addOption(
      choice("-f, --format <format>", "what to write", ["svg", "dot", "mermaid", "sciline"]),
    )
    .action((pipeline, options) =>
      act(async (session) =>
        (await import("./commands/graph.ts")).graph(session, pipeline, options)
      )
    );
}

function addStoreCommands(program: Command, act: Act): void {
  const documents = () => import("./commands/documents.ts");
  const lists = () => import("./commands/lists.ts");
  const statuses = ["queued", "running", "succeeded", "failed", "cancelled"];
  program.command("push")
    .description("Store a document as a new version")
    .argument("<file>", "the document, or - for standard input")
    .argument("[name]", "the pipeline's name (default: the file's)")
    .option("--if-version <n>", "only if this is the latest version; 0 for none", wholeNumber(0))
    .option("--json", "print JSON")
    .allowExcessArguments()
    .action((_file, _name, options, { args }) =>
      act(async (session) => (await documents()).push(session, args, options))
    );
  writing(program.command("pull"))
    .description("Print a stored document")
    .argument("<name>", "a stored name, or name@3 for one version")
    .action((name, options) =>
      act(async (session) => (await documents()).pull(session, name, options))
    );
  program.command("list")
    .description("List the pipelines, or the versions of one")
    .argument("[name]", "a pipeline")
    .option("--json", "print JSON")
    .action((name, options) =>
      act(async (session) => (await lists()).list(session, { ...options, name }))
    );
  program.command("runs")
    .description("List runs, the newest first")
    .argument("[pipeline]", "only the runs of this pipeline")
    .addOption(choice("--status <status>", "only those in this state", statuses))
    .option("--trigger <name>", "only those that this trigger started")
    .option("-n, --limit <count>", "how many", wholeNumber(1), 20)
    .option("--id <id>", "print one run as JSON; takes the dashboard's short id too")
    .option("--json", "print JSON")
    .action((pipeline, options) =>
      act(async (session) => (await lists()).runs(session, { ...options, pipeline }))
    );
  program.command("serve")
    .description("Serve the API and the dashboard")
    .option("--port <port>", "(default: PORT, or 8000)", wholeNumber(0, 65_535))
    .option("--host <host>", "(default: EDGELINE_HOST, or 127.0.0.1)")
    .action((options) =>
      act(async (session) => (await import("./commands/serve.ts")).serve(session, options))
    );
}

function addProjectCommands(program: Command, act: Act): void {
  program.command("init")
    .description("Write a small project that runs at once")
    .argument("[folder]", "where to write it", ".")
    .addOption(
      choice("--for <host>", "the host to write an entry for", [
        "cloudflare",
        "deno-deploy",
        "supabase",
      ]).default("cloudflare"),
    )
    .action((folder, options) =>
      act(async (session) =>
        (await import("./commands/init.ts")).init(session, folder, options.for)
      )
    );
  program.command("build")
    .description("Bundle an entry into one module for an edge host")
    .argument("<entry>", "the file that starts the app")
    .argument("[output]", "the file to write", "dist/worker.js")
    .action((entry, output) =>
      act(async (session) => (await import("./commands/build.ts")).build(session, entry, output))
    );
}

/** Runs a command line, and returns its exit code. It never throws. */
export async function main(args: readonly string[], host: Host): Promise<number> {
  const writes: Promise<void>[] = [];
  const program = new Command("edgeline")
    .description("Run, store and inspect pipelines, on the local database or on a server.")
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError("(--help shows the options, with examples)")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => writes.push(host.stdout.write(text).catch(() => {})),
      // Commander's message quotes the user's argument, so it must be escaped.
      writeErr: (text) => writes.push(host.stderr.write(safeLines(text))),
    })
    .addHelpText("afterAll", ({ command }) => `\n${HELP[command.name()].join("\n\n")}`);

  const act: Act = async (work) => {
    const session = new Session(host, program.opts<CommonOptions>());
    try {
      await work(session);
    } finally {
      await session.close();
    }
  };
  addCommonOptions(program);
  addPipelineCommands(program, act);
  addStoreCommands(program, act);
  addProjectCommands(program, act);

  try {
    await program.parseAsync(args, { from: "user" });
    return EXIT.ok;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.badInput;
    const failure = Failure.from(error);
    writes.push(host.stderr.write(failure.describe()));
    return failure.code;
  } finally {
    await Promise.all(writes);
  }
}
