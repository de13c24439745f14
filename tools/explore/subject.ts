// The real code that each simulated thread runs its own copy of.
export { selectSync, SharedChan } from "../../chan/mod.ts";
export { bitOf, DEAD } from "../../internal/shared/lot.ts";
export { thisThread } from "../../internal/shared/thread.ts";
export { SharedCond } from "../../sync/shared/cond.ts";
export { SharedMutex } from "../../sync/shared/mutex.ts";
export { SharedWaitGroup } from "../../sync/shared/wait_group.ts";
