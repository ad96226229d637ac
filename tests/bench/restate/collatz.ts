import { key, Pipeline, provider, Registry, toDocument } from "../../../lib/mod.ts";

const NUMBERS_PER_BLOCK = 10_000;

const [Blocks, Block] = [key<number[]>("Blocks"), key<number>("Block")];
const [Longests, Longest] = [key<number[]>("Longests"), key<number>("Longest")];

/** A fixed amount of arithmetic, not a wait for the clock, which a shared core would not slow. */
const longestChain = provider({
  name: "longestChain",
  inputs: { block: Block },
  output: Longest,
  run({ block }) {
    let longest = 0;
    for (let first = 1; first <= NUMBERS_PER_BLOCK; first++) {
      let length = 1;
      for (let n = 1e6 + block * NUMBERS_PER_BLOCK + first; n !== 1; length++) {
        const half = Math.floor(n / 2);
        n = half * 2 === n ? half : 3 * n + 1;
      }
      longest = Math.max(longest, length);
    }
    return longest;
  },
});

export const registry = new Registry([longestChain]);

export const document = toDocument(
  new Pipeline([longestChain]).each(Block, Blocks).collect(Longests, Longest, { over: Block }),
  Longests,
);
