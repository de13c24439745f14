// For timing a process that imports nothing.
export {};
