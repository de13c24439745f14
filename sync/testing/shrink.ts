// Making a failing schedule as plain as it can be.

import type { Schedule } from "./schedule.ts";
import type { Random } from "./strategy.ts";

/** Tries a schedule, and gives the choices that it led to if it failed the same way. */
export type Attempt = (schedule: Schedule) => Promise<Schedule | undefined>;

const GUESSES = 200;

function switchesOf(schedule: Schedule): number[] {
  return schedule.flatMap((choice, at) => choice ? [at] : []);
}

/** Schedules that lack some of the switches: long runs of them first. */
function* simpler(schedule: Schedule): Generator<Schedule> {
  const places = switchesOf(schedule);
  for (let size = places.length; size > 0; size >>= 1) {
    for (let first = 0; first < places.length; first += size) {
      const from = places[first];
      const to = places[Math.min(first + size, places.length) - 1] + 1;
      yield [...schedule].fill(0, from, to);
      // Without a switch, later ones may be due sooner.
      yield [...schedule.slice(0, from), ...schedule.slice(to)];
    }
  }
}

/** Dropping a switch changes what the later ones mean, so fresh ones are tried too. */
function* guesses(schedule: Schedule, random: Random): Generator<Schedule> {
  const most = Math.min(switchesOf(schedule).length - 1, 3);
  for (let count = 1; count <= most; count++) {
    for (let i = 0; i < GUESSES; i++) {
      const guess = schedule.map(() => 0);
      for (let k = 0; k < count; k++) {
        guess[Math.floor(random() * guess.length)] = 1 +
          Math.floor(random() ** 2 * 4);
      }
      yield guess;
    }
  }
}

export async function shrink(
  schedule: Schedule,
  attempt: Attempt,
  random: Random,
  hasBudget: () => boolean,
): Promise<Schedule> {
  const count = switchesOf(schedule).length;
  for (const candidates of [simpler(schedule), guesses(schedule, random)]) {
    for (const candidate of candidates) {
      if (!hasBudget()) return schedule;
      const failing = await attempt(candidate);
      if (failing && switchesOf(failing).length < count) {
        return shrink(failing, attempt, random, hasBudget);
      }
    }
  }
  return schedule;
}
