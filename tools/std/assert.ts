// Stands in for the parts of @std/assert that the tests use.
import node from "node:assert/strict";

type ErrorClass<E> = abstract new (...args: never[]) => E;

export function assert(value: unknown, message?: string): asserts value {
  node.ok(value, message ?? "Expected a truthy value");
}

export function assertEquals<T>(actual: T, want: T, message?: string): void {
  node.deepEqual(actual, want, ...optional(message));
}

export function assertStrictEquals<T>(
  actual: unknown,
  want: T,
  message?: string,
): void {
  node.equal(actual, want, ...optional(message));
}

export function assertMatch(actual: string, pattern: RegExp): void {
  node.match(actual, pattern);
}

export function assertStringIncludes(actual: string, part: string): void {
  node.ok(actual.includes(part), `Expected ${actual} to contain ${part}`);
}

export function assertInstanceOf<T>(
  actual: unknown,
  type: ErrorClass<T>,
): asserts actual is T {
  node.ok(actual instanceof type, `Expected a ${type.name}, got ${actual}`);
}

export function assertThrows<E = Error>(
  fn: () => unknown,
  type?: ErrorClass<E>,
  part?: string,
): E {
  try {
    fn();
  } catch (error) {
    return checked(error, type, part);
  }
  node.fail("Expected the function to throw");
}

export function assertRejects<E = Error>(
  fn: () => PromiseLike<unknown>,
  type?: ErrorClass<E>,
  part?: string,
): PromiseLike<E> {
  return fn().then(
    () => node.fail("Expected the function to reject"),
    (error) => checked(error, type, part),
  );
}

function checked<E>(error: unknown, type?: ErrorClass<E>, part?: string): E {
  if (type) assertInstanceOf(error, type);
  if (part) assertStringIncludes((error as Error).message, part);
  return error as E;
}

function optional(message?: string): [] | [string] {
  return message === undefined ? [] : [message];
}
