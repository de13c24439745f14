/** A repeatable source of integers from 0 to below `n` (xorshift32). */
export function seeded(seed: number): (n: number) => number {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (n) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor((state >>> 0) / 2 ** 32 * n);
  };
}
