// The other end of the pool suites, for piscina and tinypool.
export default function add([a, b]) {
  return a + b;
}

export function echo(value) {
  return value;
}
