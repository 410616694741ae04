/**
 * Hashes of 52 bits. A hash collision can only make a match worse, because what is committed comes from comparing the
 * real values.
 */

const HALF = 2 ** 32;

export function mix(hash: number, value: number): number {
  const first = scramble(scramble(hash ^ 0x7f4a7c15) + (value | 0) + Math.imul(hash / HALF, 0x9e3779b1));
  const second = scramble(scramble(value ^ first) + Math.imul(value / HALF, 0x27d4eb2f) + ((hash / HALF) | 0));
  return (first >>> 12) * HALF + (second >>> 0);
}

/** Combines hashes like `mix`, but regardless of their order. */
export function add(a: number, b: number): number {
  return (a + b) % 2 ** 52;
}

export function hashText(text: string): number {
  let low = text.length;
  let high = -1;
  for (let index = 0; index < text.length; index++) {
    low = scramble(low ^ text.charCodeAt(index));
    high = scramble(high + low);
  }
  return mix(low, high);
}

/** MurmurHash3's finalizer. */
function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
