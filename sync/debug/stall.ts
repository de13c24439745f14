// Noticing that the event loop has nothing left to do.
//
// `beforeExit` says so, except that Deno skips it, and every other hook, when it
// gives up on a top-level await. There a timer looks for anything else alive.

import {
  denoResources,
  hostProcess,
  realTimers,
} from "../../internal/runtime.ts";

const LOOK_MS = 100;
/** Some short operations show in no list, so one quiet look is not enough. */
const QUIET_LOOKS = 3;

export interface StallWatch {
  /** A wait has begun. */
  poke(): void;
  stop(): void;
}

export function watchForStall(onStall: () => void): StallWatch {
  const process = hostProcess();
  const timers = realTimers();
  const mustLook = denoResources() !== undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let quiet = 0;

  function look(): void {
    timer = undefined;
    // One of the active resources is this timer.
    const busy = (process?.getActiveResourcesInfo?.().length ?? 0) > 1;
    const open = denoResources()!.some((name) => !/^std|^signal/.test(name));
    quiet = busy || open ? 0 : quiet + 1;
    if (quiet === QUIET_LOOKS) return onStall();
    timer = timers.setTimeout(look, LOOK_MS);
    // An open file does not keep the process alive, so looking at it must not.
    if (open && !busy) (timer as unknown as { unref(): void }).unref();
  }

  process?.on("beforeExit", onStall);
  return {
    poke(): void {
      quiet = 0;
      if (mustLook) timer ??= timers.setTimeout(look, LOOK_MS);
    },
    stop(): void {
      process?.off("beforeExit", onStall);
      timers.clearTimeout(timer);
    },
  };
}
