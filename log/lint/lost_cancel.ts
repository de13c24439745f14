import {
  Imports,
  nameOf,
  type Node,
  type RuleContext,
  type Visitors,
} from "./ast.ts";

const MAKERS =
  /^(withCancel|withTimeout|withDeadline|withInterrupt|fromSignal)$/;
/** Using a context in these ways leaves cancelling it to someone else. */
const HANDED_ON =
  /^(ReturnStatement|ArrowFunctionExpression|Property|PropertyDefinition|ArrayExpression|AssignmentExpression|VariableDeclarator|ExportSpecifier|ExportDefaultDeclaration|YieldExpression)$/;
const SEE_THROUGH =
  /^(ConditionalExpression|LogicalExpression|TSAsExpression|TSNonNullExpression|TSSatisfiesExpression)$/;

function same(a: Node | null, b: Node): boolean {
  return a?.range[0] === b.range[0] && a.range[1] === b.range[1];
}

function userOf(node: Node): Node {
  return SEE_THROUGH.test(node.parent.type) ? userOf(node.parent) : node.parent;
}

/** Whether this use of a context cancels it, or lets another owner do so. */
function settles(use: Node): boolean {
  const user = userOf(use);
  if (user.type === "MemberExpression") {
    return same(user.object, use) &&
      (user.computed || nameOf(user) === "cancel");
  }
  if (user.type === "CallExpression") {
    return /^(use|adopt|push|add|set)$/.test(nameOf(user));
  }
  return HANDED_ON.test(user.type) &&
    !(user.type === "VariableDeclarator" && same(user.id, use));
}

/** A cancellable context stays in its parent until it is cancelled or disposed of. */
export function lostCancel(context: RuleContext): Visitors {
  const imports = new Imports();
  const made: { call: Node; name?: string; scope: Node }[] = [];
  const uses: Node[] = [];
  return {
    ...imports.visitors,
    Identifier: (node) => void uses.push(node),
    CallExpression(call): void {
      if (!MAKERS.test(imports.resolve(call.callee) ?? "")) return;
      const user = userOf(call);
      if (user.type !== "VariableDeclarator") {
        if (!settles(call)) made.push({ call, scope: call });
      } else if (
        user.id.type === "Identifier" && !user.parent.kind.includes("using")
      ) {
        const scope = user.parent.parent;
        if (scope.type !== "ExportNamedDeclaration") {
          made.push({ call, name: user.id.name, scope });
        }
      }
    },
    "Program:exit"(): void {
      for (const { call, name, scope: { range: [start, end] } } of made) {
        const inScope = uses.filter((use) =>
          use.name === name && use.range[0] >= start && use.range[1] <= end
        );
        if (inScope.some(settles)) continue;
        context.report({
          node: call,
          message:
            "This context is never cancelled, so its parent holds on to it",
          hint: "Declare it with `using`, or call its cancel()",
        });
      }
    },
  };
}
