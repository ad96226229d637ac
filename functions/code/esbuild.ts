import type { BuildOptions, BuildResult } from "esbuild";

let running = 0;

/** Bundles in memory. esbuild works in a child process, which a server has no further use for. */
export async function bundleInMemory(
  options: BuildOptions,
): Promise<BuildResult<{ write: false; metafile: true }>> {
  // Loading it reads the environment, which takes a permission.
  const { build, stop } = await import("esbuild");
  running++;
  try {
    const fixed = { bundle: true, format: "esm", logLevel: "silent" } as const;
    return await build({ ...options, ...fixed, write: false, metafile: true });
  } finally {
    if (--running === 0) await stop();
  }
}
