// The worker has a top-level await, which Vite's default format for workers cannot hold.
export default { worker: { format: "es" } };
