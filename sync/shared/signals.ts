// The state of a shared condition. In its ledger, WANT is a thread's waiters that
// have not been signalled, and HELD is the signals it has yet to collect.
//
// Invariant: for a live thread, WANT + HELD is the number of its waiters.

import { SharedPort } from "../../internal/shared/port.ts";
import { VOID } from "../../internal/waiter.ts";
import { HELD, Ledger, MASK, ROW_WORDS, ROWS, WANT } from "./ledger.ts";

export class Signals extends Ledger {
  readonly port: SharedPort<undefined> = new SignalPort(this, MASK);

  /** Counts a waiter. Done under the user's mutex, so that it misses no signal. */
  join(): void {
    this.latched(() => {
      for (let row = ROWS; row < this.end(); row += ROW_WORDS) {
        // Signals that an ended thread never collected would hold its row for ever.
        if (row !== this.mine && this.hasEnded(row)) this.words[row + HELD] = 0;
      }
      const row = this.ownRow();
      if (this.words[row + WANT]++ === 0) this.giveTicket(row);
    });
  }

  /** Takes off a waiter that gave up, and passes on a signal it would strand. */
  quit(): void {
    const stranded = this.latched(() => {
      if (this.mine === 0) return false;
      const field = this.words[this.mine + WANT] > 0 ? WANT : HELD;
      this.words[this.mine + field]--;
      return field === HELD;
    });
    if (stranded) this.signal(false);
  }

  /** Signals a waiter of the thread whose turn it is, or every waiter. */
  signal(all: boolean): void {
    const { words } = this;
    this.wake(this.latched(() => {
      let bits = 0;
      for (let row = ROWS; row < this.end(); row += ROW_WORDS) {
        const count = all ? words[row + WANT] : +(row === this.oldest);
        if (count === 0) continue;
        words[row + HELD] += count;
        words[row + WANT] -= count;
        this.giveTicket(row);
        bits |= this.bitAt(row);
      }
      return bits;
    }));
    this.port.serveLocal();
  }

  /** Needs the latch. */
  hasSignal(): boolean {
    return this.mine !== 0 && this.words[this.mine + HELD] > 0;
  }
}

class SignalPort extends SharedPort<undefined, Signals> {
  attempt(): unknown {
    const { core } = this;
    return core.latched(() => {
      if (!core.hasSignal()) return undefined;
      core.words[core.mine + HELD]--;
      return VOID;
    });
  }

  ready(): boolean {
    return this.core.latched(() => this.core.hasSignal());
  }
}
