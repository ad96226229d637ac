/** Support for tests that use files, sockets or processes. */

const granted = (["read", "write", "net", "env", "ffi", "run", "sys"] as const)
  .every((name) => Deno.permissions.querySync({ name }).state === "granted");

/** Registers a test that needs `-A`. A bare `deno test` lists it as ignored. */
export function systemTest(name: string, fn: (t: Deno.TestContext) => void | Promise<void>): void {
  Deno.test({ name, ignore: !granted, fn });
}

/** A folder that is removed at the end of the `await using` scope. */
export async function tempDir(): Promise<{ path: string } & AsyncDisposable> {
  const path = await Deno.makeTempDir({ prefix: "edgeline-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}
