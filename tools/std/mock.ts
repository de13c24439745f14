// Stands in for the parts of @std/testing/mock that the tests use.

interface Recorded {
  calls: { args: unknown[] }[];
}

type AnyFunction = (...args: never[]) => unknown;

export function spy(fn?: AnyFunction): ((...a: unknown[]) => never) & Recorded {
  const calls: Recorded["calls"] = [];
  return Object.assign(function (this: unknown, ...args: unknown[]): never {
    calls.push({ args });
    return fn?.apply(this, args as never[]) as never;
  }, { calls });
}

export function stub<T extends object>(
  owner: T,
  key: keyof T,
  fn?: AnyFunction,
): Recorded & Disposable {
  const original = owner[key];
  const fake = spy(fn);
  owner[key] = fake as T[keyof T];
  return {
    calls: fake.calls,
    [Symbol.dispose]: () => void (owner[key] = original),
  };
}
