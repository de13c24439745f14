import { MAX_DEPTH, TOO_DEEP, TRUNCATED } from "./shape.ts";
import { type Attr, attr, groupOf, isGroup, resolve } from "./attr.ts";

/** The most attrs looked at in one record. */
const MAX_ATTRS = 1 << 20;

/**
 * `attrs` under slog's rules: values resolved, groups with an empty key inlined,
 * and empty attrs and groups left out. Of attrs with one key only the last stays,
 * in the first one's place, except that groups merge.
 */
export function normalize(attrs: readonly Attr[]): Attr[] {
  type Tree = Map<string, { leaf: unknown } | Tree>;
  let budget = MAX_ATTRS;

  function add(tree: Tree, attrs: readonly Attr[], depth: number): void {
    for (const { key, value: raw } of attrs) {
      if (--budget < 0) return void tree.set(TRUNCATED, { leaf: true });
      const value = depth > MAX_DEPTH ? TOO_DEEP : resolve(raw);
      if (!isGroup(value)) {
        if (key !== "" || (value ?? null) !== null) {
          tree.set(key, { leaf: value });
        }
        continue;
      }
      const known = key === "" ? tree : tree.get(key);
      const inner = known instanceof Map ? known : new Map();
      add(inner, value.attrs, depth + 1);
      if (inner !== known && inner.size > 0) tree.set(key, inner);
    }
  }

  function toAttrs(tree: Tree): Attr[] {
    return Array.from(
      tree,
      ([key, node]) =>
        attr(key, node instanceof Map ? groupOf(toAttrs(node)) : node.leaf),
    );
  }

  const root: Tree = new Map();
  add(root, attrs, 0);
  return toAttrs(root);
}
