import { Command, CommanderError } from "commander";
import { EXIT } from "./failure.ts";
import type { Host } from "./host.ts";

/** Runs a command line, and returns its exit code. */
export async function main(args: readonly string[], host: Host): Promise<number> {
  const program = new Command("edgeline").version("0.1.0").exitOverride().configureOutput({
    writeOut: (text) => host.stdout.write(text),
    writeErr: (text) => host.stderr.write(text),
  });
  try {
    await program.parseAsync(args, { from: "user" });
    return EXIT.ok;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? EXIT.ok : EXIT.badInput;
  }
}
