// Random sends, receives, selects, closes and cancellations, checked step by step
// against channels made of plain arrays.
import { assert, assertEquals } from "@std/assert";
import { fc } from "../../tools/deps/fast_check.ts";
import { turn } from "../../tools/testing/turns.ts";
import { ErrClosed, type Receiver, select, type Sender } from "../mod.ts";

type Channel = Sender<number> & Receiver<number>;
type Case = { chan: number; send: boolean };

interface Op {
  id: number;
  cases: Case[];
  controller: AbortController;
  actual?: string;
  expected?: string;
}

const CAPACITIES = [0, 0, 1, 2];
const chan = fc.nat(CAPACITIES.length - 1);
const command = fc.oneof(
  {
    weight: 12,
    arbitrary: fc.uniqueArray(fc.record({ chan, send: fc.boolean() }), {
      minLength: 1,
      maxLength: 3,
      selector: (each) => `${each.chan}${each.send}`,
    }),
  },
  { weight: 3, arbitrary: fc.record({ cancel: fc.nat(5) }) },
  { weight: 1, arbitrary: fc.record({ close: chan }) },
);

class Model {
  buffers: number[][] = CAPACITIES.map(() => []);
  closed = CAPACITIES.map(() => false);
  ops: Op[] = [];

  get blocked(): Op[] {
    return this.ops.filter((op) => op.expected === undefined);
  }

  waiting(chan: number, send: boolean, except?: Op): Op | undefined {
    return this.blocked.find((op) =>
      op !== except && op.cases.some((c) => c.chan === chan && c.send === send)
    );
  }

  /** What `op` would report if it took this case; undefined if it cannot. */
  preview(op: Op, { chan, send }: Case): string | undefined {
    const buffer = this.buffers[chan];
    const partner = this.waiting(chan, !send, op);
    if (send) {
      if (this.closed[chan]) return "closed";
      return partner || buffer.length < CAPACITIES[chan]
        ? `sent ${chan}`
        : undefined;
    }
    const value = buffer[0] ?? partner?.id;
    if (value !== undefined) return `got ${chan} ${value}`;
    return this.closed[chan] ? `got ${chan} undefined` : undefined;
  }

  /** Follows the implementation's choice, if that was one of the ready cases. */
  start(op: Op): void {
    this.ops.push(op);
    const ready = op.cases.filter((each) => this.preview(op, each));
    if (ready.length === 0) return;
    const chosen = ready.find((each) => this.preview(op, each) === op.actual);
    assert(chosen, `operation ${op.id} gave ${op.actual}`);
    const { chan, send } = chosen;
    const partner = this.waiting(chan, !send, op);
    op.expected = op.actual;
    if (send && this.closed[chan]) return;
    if (send && partner) partner.expected = `got ${chan} ${op.id}`;
    else if (send) this.buffers[chan].push(op.id);
    if (send) return;
    if (partner) {
      this.buffers[chan].push(partner.id);
      partner.expected = `sent ${chan}`;
    }
    this.buffers[chan].shift();
  }

  close(chan: number): void {
    this.closed[chan] = true;
    for (let op; (op = this.waiting(chan, false));) {
      op.expected = `got ${chan} undefined`;
    }
    for (let op; (op = this.waiting(chan, true));) op.expected = "closed";
  }
}

function launch(id: number, cases: Case[], chans: Channel[]): Op {
  const op: Op = { id, cases, controller: new AbortController() };
  const { signal } = op.controller;
  const first = chans[cases[0].chan];
  const outcome = cases.length > 1
    ? select(
      cases.map((c) => c.send ? chans[c.chan].sending(id) : chans[c.chan]),
      signal,
    )
    : (cases[0].send ? first.send(id, signal) : first.recv(signal))
      .then((got) => ({ case: 0, value: got?.value }));
  outcome.then((got) => {
    const { chan, send } = cases[got.case];
    op.actual = send ? `sent ${chan}` : `got ${chan} ${got.value}`;
  }, (error) => op.actual = error === ErrClosed ? "closed" : error);
  return op;
}

export async function checkAgainstModel(make: (capacity: number) => Channel) {
  const commands = fc.array(command, { maxLength: 40, size: "max" });
  const property = fc.asyncProperty(commands, async (commands) => {
    const chans = CAPACITIES.map((capacity) => make(capacity));
    const model = new Model();
    try {
      for (const [id, each] of commands.entries()) {
        let started;
        if (Array.isArray(each)) {
          started = launch(id, each, chans);
        } else if ("cancel" in each) {
          const op = model.blocked[each.cancel];
          op?.controller.abort(op.expected = "canceled");
        } else if (!model.closed[each.close]) {
          chans[each.close].close();
          model.close(each.close);
        }
        await turn();
        if (started) model.start(started);
        assertEquals(
          model.ops.map((op) => op.actual),
          model.ops.map((op) => op.expected),
        );
        assertEquals(
          chans.map((ch) => ch.length),
          model.buffers.map((b) => b.length),
        );
      }
    } finally {
      for (const op of model.ops) op.controller.abort();
    }
  });
  await fc.assert(property, { seed: 20261220, numRuns: 80 });
}
