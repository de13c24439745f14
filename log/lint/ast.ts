// As much of Deno's lint API as the rules need.

/** Any node, with the fields that some kinds have. */
export interface Node {
  type: string;
  range: [number, number];
  parent: Node;
  name: string;
  value: unknown;
  kind: string;
  computed: boolean;
  callee: Node;
  arguments: Node[];
  object: Node;
  property: Node;
  properties: Node[];
  key: Node;
  id: Node;
  init: Node | null;
  left: Node;
  right: Node;
  expressions: Node[];
  quasis: { cooked: string }[];
  source: Node;
  specifiers: Node[];
  local: Node;
  imported?: Node;
}

export interface RuleContext {
  report(problem: { node: Node; message: string; hint?: string }): void;
}

export type Visitors = Record<string, (node: Node) => void>;

/** The text of a string literal, or of a template with nothing in it. */
export function textOf(node: Node): string | undefined {
  if (node.type === "Literal" && typeof node.value === "string") {
    return node.value;
  }
  if (node.type === "TemplateLiteral" && node.expressions.length === 0) {
    return node.quasis[0].cooked;
  }
}

/** The last name in `a`, `x.a` or `x.a()`; "" for anything else. */
export function nameOf(node: Node): string {
  if (node.type === "CallExpression") return nameOf(node.callee);
  if (node.type === "MemberExpression") {
    return node.computed ? "" : node.property.name;
  }
  return node.type === "Identifier" ? node.name : "";
}

/** Tracks what a file imports from gostd, under whatever names. */
export class Imports {
  readonly #names = new Map<string, string>();

  readonly visitors: Visitors = {
    ImportDeclaration: (node) => {
      if (
        !/gostd|(^|\/)(log|context)\/mod\.ts$/.test(String(node.source.value))
      ) return;
      for (const { local, imported } of node.specifiers) {
        this.#names.set(local.name, imported?.name ?? "*");
      }
    },
  };

  /** The exported name that `callee` stands for, as `f`, `ns.f` or `all.ns.f`. */
  resolve(callee: Node): string | undefined {
    if (callee.type === "Identifier") return this.#names.get(callee.name);
    if (callee.type !== "MemberExpression") return undefined;
    return this.resolve(callee.object) && nameOf(callee);
  }
}
