/**
 * SHA-256 of short ASCII texts, such as cache keys and small values.
 *
 * A call of `node:crypto` costs about 3 µs in Deno before it hashes anything, and a cached task
 * needs three digests. This takes about 0.5 µs for each 64 bytes.
 *
 * @module
 */

/** Beyond this many blocks of 64 bytes, the native function is as fast. */
const MOST_BLOCKS = 5;
const LONGEST_TEXT = MOST_BLOCKS * 64 - 9;
const BASE64URL = Uint8Array.from(
  "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
  (character) => character.charCodeAt(0),
);

const PRIMES: number[] = [];
for (let n = 2; PRIMES.length < 64; n++) if (PRIMES.every((prime) => n % prime)) PRIMES.push(n);
/** FIPS 180-4 defines its constants as the first 32 fractional bits of roots of primes. */
const fraction = (root: number): number => (root % 1) * 2 ** 32;
const INITIAL = Int32Array.from(PRIMES.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
const ROUND = Int32Array.from(PRIMES, (prime) => fraction(Math.cbrt(prime)));

const message = new Int32Array(MOST_BLOCKS * 16);
const schedule = new Int32Array(64);
const state = new Int32Array(9);
const characters = new Array<number>(43).fill(0);

function rotate(word: number, bits: number): number {
  return word >>> bits | word << 32 - bits;
}

function compress(offset: number): void {
  for (let i = 0; i < 16; i++) schedule[i] = message[offset + i];
  for (let i = 16; i < 64; i++) {
    const x = schedule[i - 15];
    const y = schedule[i - 2];
    schedule[i] = (schedule[i - 16] + (rotate(x, 7) ^ rotate(x, 18) ^ x >>> 3) | 0) +
      (schedule[i - 7] + (rotate(y, 17) ^ rotate(y, 19) ^ y >>> 10) | 0);
  }
  let a = state[0], b = state[1], c = state[2], d = state[3];
  let e = state[4], f = state[5], g = state[6], h = state[7];
  for (let i = 0; i < 64; i++) {
    const first = (h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) | 0) +
        (g ^ e & (f ^ g)) + (ROUND[i] + schedule[i] | 0) | 0;
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + (a & b | c & (a | b)) | 0;
    h = g, g = f, f = e, e = d + first | 0;
    d = c, c = b, b = a, a = first + second | 0;
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d;
  state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

/** The digest in base64url, or `undefined` for a text that is too long or is not ASCII. */
export function shortSha256(text: string): string | undefined {
  const { length } = text;
  if (length > LONGEST_TEXT) return undefined;
  const words = (length + 72 >> 6) * 16;
  for (let i = 0; i < words; i++) message[i] = 0;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    if (code > 127) return undefined;
    message[i >> 2] |= code << 24 - 8 * (i & 3);
  }
  message[length >> 2] |= 128 << 24 - 8 * (length & 3);
  message[words - 1] = length * 8;
  for (let i = 0; i < 8; i++) state[i] = INITIAL[i];
  for (let offset = 0; offset < words; offset += 16) compress(offset);
  for (let i = 0, bit = 0; i < 43; i++, bit += 6) {
    const shift = bit & 31;
    const next = shift > 26 ? state[(bit >> 5) + 1] >>> 32 - shift : 0;
    characters[i] = BASE64URL[(state[bit >> 5] << shift | next) >>> 26];
  }
  return String.fromCharCode.apply(null, characters);
}
