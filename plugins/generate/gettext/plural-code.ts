// A plural rule as a TypeScript function. It is written from the tree, so none of the catalog's text is in it.
import type { Expression } from "./plural.js";

const some = (node: Expression, holds: (node: Expression) => boolean): boolean =>
  holds(node) || ("operands" in node && node.operands.some((operand) => some(operand, holds)));

/** Whether a value can wrap around or outgrow a double. The rules of real languages do neither. */
export const needsBigInt = (rule: Expression): boolean =>
  some(rule, (node) =>
    node.kind === "number" ? node.value > Number.MAX_SAFE_INTEGER : ["+", "-", "*"].includes(node.kind),
  );

export function pluralFunction(rule: Expression): string {
  const isBig = needsBigInt(rule);
  const number = (value: bigint): string => (isBig ? `BigInt("${value}")` : String(value));

  function test(node: Expression): string {
    switch (node.kind) {
      case "!":
        return `!${test(node.operands[0])}`;
      case "&&":
      case "||":
        return `(${node.operands.map(test).join(` ${node.kind} `)})`;
      // With `===` the compiler narrows n, and then refuses a comparison that cannot hold.
      case "==":
      case "!=":
        return `${node.kind === "!=" ? "!" : ""}Object.is(${node.operands.map(value).join(", ")})`;
      case "<":
      case ">":
      case "<=":
      case ">=": {
        // `a < b, c > (d)` would be read as a call with type arguments, so no `>` is written.
        const operands = node.operands.map(value);
        if (node.kind[0] === ">") operands.reverse();
        return `(${operands.join(` ${node.kind.replace(">", "<")} `)})`;
      }
      default:
        return `(0 < ${value(node)})`;
    }
  }

  function value(node: Expression): string {
    switch (node.kind) {
      case "n":
        return isBig ? "BigInt(n)" : "n";
      case "number":
        return number(node.value);
      case "?":
        return `(${test(node.operands[0])} ? ${value(node.operands[1])} : ${value(node.operands[2])})`;
      case "+":
      case "-":
      case "*":
        return `BigInt.asUintN(64, ${node.operands.map(value).join(` ${node.kind} `)})`;
      case "/":
      case "%":
        return `${node.kind === "/" && !isBig ? "Math.floor" : ""}(${node.operands.map(value).join(` ${node.kind} `)})`;
      default:
        return `(${test(node)} ? ${number(1n)} : ${number(0n)})`;
    }
  }

  const parameter = some(rule, ({ kind }) => kind === "n") ? "n" : "";
  return `(${parameter}) => ${isBig ? `Number(${value(rule)})` : value(rule)}`;
}
