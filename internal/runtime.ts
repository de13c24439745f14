// The only file that touches `Deno`, `Bun` or `process`, and only when called.

type Listener = (value: unknown) => void;

/** The part of Node's `process` that the package uses. */
export interface Process {
  on(event: string, listener: Listener): unknown;
  listeners(event: string): Listener[];
  listenerCount(event: string): number;
  prependListener(event: string, listener: () => void): unknown;
  off(event: string, listener: Listener): unknown;
  emit(event: string, value: unknown): unknown;
  exit(code: number): never;
  env: Record<string, string | undefined>;
  getBuiltinModule?(id: string): unknown;
  getActiveResourcesInfo?(): string[];
}

/** The part of `Deno` that the package uses. */
export interface DenoNamespace {
  noColor: boolean;
  version: { deno: string };
  telemetry?: { tracerProvider: unknown };
  permissions: { querySync?(what: object): { state: string } };
  /** In a worker it closes the worker, and returns. */
  exit(code: number): void;
}

interface Host {
  process?: Process;
  Deno?: DenoNamespace;
  Bun?: { inspect(value: unknown): string };
}

/** Node's `process`, where the runtime has a real one. */
export function hostProcess(): Process | undefined {
  const process = (globalThis as Host).process;
  return process?.getBuiltinModule && !isWorkerd() ? process : undefined;
}

/** A `node:` module, where the runtime has it. */
export function builtin<T>(name: string): T | undefined {
  return (globalThis as Host).process?.getBuiltinModule?.(`node:${name}`) as T;
}

/** The `Deno` namespace, on Deno. */
export function deno(): DenoNamespace | undefined {
  return (globalThis as Host).Deno;
}

/** The part of Deno's internals that tells what it is waiting for. */
export interface DenoCore {
  resources?(): Record<string, string>;
  isLeakTracingEnabled?(): boolean;
  setLeakTracingEnabled?(isOn: boolean): void;
  getAllLeakTraces?(): Map<number, unknown>;
}

/** Deno's internals, if this version shows them. */
export function denoCore(): DenoCore | undefined {
  const host = deno() as
    | ({ internal: symbol } & Record<symbol, { core?: DenoCore }>)
    | undefined;
  return host?.[host.internal]?.core;
}

/** The names of Deno's open resources, if this version lets them be listed. */
export function denoResources(): string[] | undefined {
  const table = denoCore()?.resources?.();
  return table && Object.values(table);
}

let workerd: boolean | undefined;

/** Whether this is Cloudflare's runtime, where requests share one module. */
export function isWorkerd(): boolean {
  return workerd ??= "WebSocketPair" in globalThis;
}

let timers: typeof globalThis | undefined;

/** The timer functions, out of fake time's reach where the runtime allows. */
export function realTimers(): typeof globalThis {
  return timers ??= builtin<typeof globalThis>("timers") ?? globalThis;
}

/** Whether this is Bun. */
export function isBun(): boolean {
  return !!(globalThis as Host).Bun;
}

/** False where Deno would prompt for, or refuse, the permission that `what` describes. */
export function isPermitted(
  what: { name: string; variable?: string; path?: string },
): boolean {
  return (deno()?.permissions.querySync?.(what).state ?? "granted") ===
    "granted";
}

/** An environment variable, if it can be read without a prompt. */
export function envVar(variable: string): string | undefined {
  if (!isPermitted({ name: "env", variable })) return undefined;
  return (globalThis as Host).process?.env?.[variable];
}

/** Whether `NO_COLOR` is set. It needs no permission. */
export function noColor(): boolean {
  return deno()?.noColor ?? !!hostProcess()?.env.NO_COLOR;
}

/** What Bun's inspector shows of `value`. */
export function bunInspect(value: unknown): string {
  return (globalThis as Host).Bun!.inspect(value);
}

/** Bun's count of the bytes that an object holds, where it has one. */
export function bunScales(): ((value: object) => number) | undefined {
  const jsc = hostProcess()?.getBuiltinModule?.("bun:jsc") as
    | { estimateShallowMemoryUsageOf?(value: object): number }
    | undefined;
  return jsc?.estimateShallowMemoryUsageOf;
}

/** Whether Deno's own OpenTelemetry is on. It needs no permission. */
export function hasDenoTelemetry(): boolean {
  const api = (globalThis as Record<symbol, { trace?: unknown }>)[
    Symbol.for("opentelemetry.js.api.1")
  ];
  return (globalThis as Host).Deno?.telemetry?.tracerProvider ===
    (api?.trace ?? 0);
}

let isNudged = false;

/** Before 2.7, Deno settles an `Atomics.waitAsync` only when something else wakes its loop. */
export function nudgeOldDeno(): void {
  if (isNudged) return;
  isNudged = true;
  if (!/^2\.[0-6]\./.test(deno()?.version.deno ?? "")) return;
  const timer = realTimers().setInterval(() => {}, 2);
  (timer as unknown as { unref(): void }).unref();
}
