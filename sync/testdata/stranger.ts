// A user's own Worker. It makes a channel before it sees any of ours, so the two
// threads have unrelated parking lots.
import { selectSync, SharedChan } from "../../chan/mod.ts";

const scope = globalThis as unknown as Worker;
const own = new SharedChan<number>();
scope.postMessage(own.handle);
scope.onmessage = ({ data }) => {
  const theirs = SharedChan.from<number>(data);
  for (let n = 0; n < 100; n++) selectSync([own.sending(n), theirs.sending(n)]);
};
