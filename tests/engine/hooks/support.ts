import { type Hooks, key, MemoryCache, Pipeline } from "../../../lib/mod.ts";
import { A, B, C, plusOne } from "../../graph/support.ts";

/** Maps over two elements, of which the cache holds the first, and reduces them. */
export async function runWith(hooks: Hooks): Promise<void> {
  const [As, Bs] = [key<number[]>("As"), key<number[]>("Bs")];
  const pipeline = new Pipeline([plusOne(B, A), plusOne(C, Bs)])
    .each(A, As).collect(Bs, B, { over: A });
  const cache = new MemoryCache();
  await pipeline.compute(C, { cache, params: [As.is([1])] });
  await pipeline.compute(C, { cache, params: [As.is([1, 2])], hooks });
}
