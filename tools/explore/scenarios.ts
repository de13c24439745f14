import { awaitedCases } from "./awaited_cases.ts";
import { blockingCases, type Case } from "./blocking_cases.ts";

export const cases: Record<string, Case> = {
  ...blockingCases,
  ...awaitedCases,
};
