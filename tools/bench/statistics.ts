function quantile(samples: number[], q: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * q;
  return sorted[Math.floor(at)] +
    (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
}

export function median(samples: number[]): number {
  return quantile(samples, 0.5);
}

/** Half the interquartile range, as a fraction of the median. */
export function noise(samples: number[]): number {
  return (quantile(samples, 0.75) - quantile(samples, 0.25)) / 2 /
    median(samples);
}

/** The chance of samples this far apart if nothing had changed: an exact, two-sided Mann-Whitney test. */
function pValue(a: number[], b: number[]): number {
  const wins = a.reduce(
    (sum, x) => sum + b.reduce((sum, y) => sum + (Math.sign(x - y) + 1) / 2, 0),
    0,
  );
  const known = new Map<string, number>();
  /** The chance that a random order of m and n samples has at most u wins. */
  function atMost(u: number, m: number, n: number): number {
    if (u < 0 || m === 0 || n === 0) return u < 0 ? 0 : 1;
    const key = `${u} ${m} ${n}`;
    if (!known.has(key)) {
      known.set(
        key,
        (m * atMost(u - n, m - 1, n) + n * atMost(u, m, n - 1)) / (m + n),
      );
    }
    return known.get(key)!;
  }
  return Math.min(
    2 * atMost(Math.min(wins, a.length * b.length - wins), a.length, b.length),
    1,
  );
}

/** The change in time from `before` to `after`, or `~` if it could be noise. */
export function change(before: number[], after: number[]): string {
  const p = pValue(before, after);
  const percent = (median(after) / median(before) - 1) * 100;
  return `${
    p < 0.05 ? `${percent > 0 ? "+" : ""}${percent.toFixed(1)}%` : "~"
  } (p=${p.toFixed(3)})`;
}
