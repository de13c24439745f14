// Finds log calls by their names, since a lint rule sees no types.

import { Imports, nameOf, type Node, textOf, type Visitors } from "./ast.ts";

export interface LogCall {
  message?: Node;
  /** The keys that are written out in the call. */
  keys: { text: string; node: Node }[];
  /** Whether the keys are known to be inside a group. */
  nested: boolean;
}

const LEVELS = ["debug", "info", "warn", "error", "fatal"];
const DERIVERS = ["with", "withGroup", "withCallerSkip", "withLevel"];

function isLogger(node: Node): boolean {
  if (
    node.type === "CallExpression" && node.callee.type === "MemberExpression" &&
    DERIVERS.includes(nameOf(node))
  ) {
    return isLogger(node.callee.object);
  }
  return /^[#_]?(log|logger|loggerFrom|getDefault)$|Log$|Logger$|_log(ger)?$/
    .test(nameOf(node));
}

function isInGroup(node: Node): boolean {
  return node.type === "CallExpression" &&
    node.callee.type === "MemberExpression" &&
    (nameOf(node) === "withGroup" || isInGroup(node.callee.object));
}

function keysOf(args: Node[], imports: Imports): LogCall["keys"] {
  const keys: LogCall["keys"] = [];
  function add(node: Node | undefined, text = node && textOf(node)): void {
    if (node && text !== undefined) keys.push({ text, node });
  }
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    if (textOf(arg) !== undefined || arg.type === "TemplateLiteral") {
      add(args[i++]);
    } else if (arg.type === "ObjectExpression") {
      for (const { type, key, computed } of arg.properties) {
        if (type === "Property") {
          add(
            key,
            !computed && key.type === "Identifier" ? key.name : textOf(key),
          );
        }
      }
    } else if (
      arg.type === "CallExpression" &&
      /^(attr|group)$/.test(imports.resolve(arg.callee) ?? "")
    ) {
      add(arg.arguments[0]);
    }
  }
  return keys;
}

/** Whether a call's first argument is a context, by its name or by the message after it. */
function startsWithContext([first, second, third]: Node[]): boolean {
  if (!second) return false;
  const name = nameOf(first);
  if (/(ctx|context|contextOf|^current|^background)$/i.test(name)) return true;
  const isText = textOf(second) !== undefined ||
    second.type === "TemplateLiteral";
  if (name === "" || !isText) return false;
  // A key needs a value, and is not a sentence.
  if (!third) return true;
  if (/(msg|message|text|err|error|^e)$/i.test(name)) return false;
  return /\s/.test(textOf(second) ?? " ") ||
    /parent|scope|^with[A-Z]/i.test(name);
}

/** Visitors that call `check` for each log call, `with` and `group`. */
export function onLogCalls(check: (call: LogCall) => void): Visitors {
  const imports = new Imports();
  return {
    ...imports.visitors,
    CallExpression({ callee, arguments: args }): void {
      const isMethod = callee.type === "MemberExpression" &&
        isLogger(callee.object);
      const name = isMethod ? nameOf(callee) : imports.resolve(callee) ?? "";
      const nested = name === "group" || isMethod && isInGroup(callee.object);
      if (name === "with" || name === "group") {
        return check({
          keys: keysOf(args.slice(name === "with" ? 0 : 1), imports),
          nested,
        });
      }
      if (name !== "log" && !LEVELS.includes(name) || args.length === 0) return;
      const at = name === "log" ? 2 : startsWithContext(args) ? 1 : 0;
      check({
        message: args[at],
        keys: keysOf(args.slice(at + 1), imports),
        nested,
      });
    },
  };
}
