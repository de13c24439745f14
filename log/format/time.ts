/** A moment's text, in the pieces that the formats arrange. */
export interface TimeParts {
  /** `2006-01-02` */
  date: string;
  /** `15:04:05` */
  clock: string;
  /** `Z` or `-07:00` */
  zone: string;
}

function pad(n: number, width: number): string {
  return `${n < 0 ? "-" : ""}${`${Math.abs(n)}`.padStart(width, "0")}`;
}

const UNITS = [
  "FullYear",
  "Month",
  "Date",
  "Hours",
  "Minutes",
  "Seconds",
] as const;

let cachedSecond = NaN;
let cachedUtc = false;
let cached: TimeParts;

export function timeParts(ms: number, utc: boolean): TimeParts {
  const second = Math.floor(ms / 1000);
  if (second === cachedSecond && utc === cachedUtc) return cached;
  const d = new Date(second * 1000);
  const [year, month, day, hour, minute, sec] = UNITS.map((unit) =>
    d[`get${utc ? "UTC" : ""}${unit}`]()
  );
  const west = utc ? 0 : Math.trunc(d.getTimezoneOffset());
  const size = Math.abs(west);
  cachedSecond = second;
  cachedUtc = utc;
  return cached = {
    date: `${pad(year, 4)}-${pad(month + 1, 2)}-${pad(day, 2)}`,
    clock: `${pad(hour, 2)}:${pad(minute, 2)}:${pad(sec, 2)}`,
    zone: west === 0
      ? "Z"
      : `${west > 0 ? "-" : "+"}${pad(size / 60 | 0, 2)}:${pad(size % 60, 2)}`,
  };
}

/** `.120`; or with `trim`, `.12`, and nothing for a whole second. */
export function fraction(ms: number, trim: boolean): string {
  const milli = (Math.floor(ms) % 1000 + 1000) % 1000;
  const digits = !trim || milli % 10 ? 3 : milli % 100 ? 2 : milli ? 1 : 0;
  return digits ? `.${`${1000 + milli}`.slice(1, 1 + digits)}` : "";
}

/** Whether a `Date` can hold `ms`. */
export function isValidTime(ms: number): boolean {
  return Math.abs(ms) <= 8.64e15;
}

export const INVALID_TIME = "!ERROR:invalid Date";
