// Sentinel, typed and wrapped errors, and telling them apart at the top.
import { errors } from "../mod.ts";

const ErrNotFound = errors.sentinel("not found");

class QuotaError extends Error {
  constructor(readonly retryAfter: number) {
    super("over quota");
  }
}

function read(id: number): string {
  if (id === 2) throw errors.errorf("row %d: %w", id, ErrNotFound);
  if (id === 3) throw new QuotaError(30);
  return "Ada";
}

function loadUser(id: number): string {
  const [name, err] = errors.attempt(() => read(id));
  if (err) throw errors.wrap(err, "load user");
  return name;
}

for (const id of [1, 2, 3]) {
  const [name, err] = errors.attempt(() => loadUser(id));
  const quota = errors.as(err, QuotaError);
  if (errors.is(err, ErrNotFound)) console.log(`404 ${err!.message}`);
  else if (quota) console.log(`429 retry in ${quota.retryAfter} s`);
  else console.log(`200 ${name}`);
}
