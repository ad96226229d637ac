/**
 * What the scripts share.
 *
 * @module
 */
import { fileURLToPath } from "node:url";

/** The project's folder. */
export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

/** Runs a program on this terminal, and tells whether it succeeded. */
export async function succeeds(program: string, args: string[], cwd = ROOT): Promise<boolean> {
  return (await new Deno.Command(program, { args, cwd }).spawn().status).success;
}

/** Ends the script as failed. */
export function exitWith(message: string): never {
  console.error(message);
  Deno.exit(1);
}
