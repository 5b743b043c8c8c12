// Plural-Forms: an expression of C over `unsigned long`, parsed to a tree and tried out.

export type Expression = { readonly offset: number; readonly height: number } & (
  | { readonly kind: "n" }
  | { readonly kind: "number"; readonly value: bigint }
  | { readonly kind: "!"; readonly operands: readonly [Expression] }
  | { readonly kind: Operator; readonly operands: readonly [Expression, Expression] }
  | { readonly kind: "?"; readonly operands: readonly [Expression, Expression, Expression] }
);

export interface PluralRule {
  readonly expression: Expression;
  /** For each form, how many of the counts that were tried choose it. */
  readonly uses: readonly number[];
  readonly formOfZero: number;
}

/** Makes the error for a fault at an offset in the header's value. */
type Fault = (offset: number, message: string) => Error;

/** From the loosest to the tightest. */
const LEVELS = [["||"], ["&&"], ["==", "!="], ["<", ">", "<=", ">="], ["+", "-"], ["*", "/", "%"]] as const;
type Operator = (typeof LEVELS)[number][number];

const MAX_LENGTH = 4096;
const MAX_DEPTH = 100;
const MAX_FORMS = 100;
const LAST_TRIED = 1000;
const EXAMPLE = '"nplurals=2; plural=n != 1;"';

/** What gettext assumes of a catalog that has no rule. */
export const DEFAULT_RULE = "nplurals=2; plural=n != 1;";

class Parser {
  readonly numbers: bigint[] = [];
  readonly #tokens: RegExpExecArray[];
  readonly #end: number;
  readonly #fault: Fault;
  #next = 0;

  constructor(text: string, fault: Fault) {
    this.#tokens = [...text.matchAll(/\w+|[=!<>]=|&&|\|\||\S/gu)];
    this.#end = text.length;
    this.#fault = fault;
  }

  get #offset(): number {
    return this.#tokens[this.#next]?.index ?? this.#end;
  }

  get #token(): string | undefined {
    return this.#tokens[this.#next]?.[0];
  }

  header(): { count: number; expression: Expression } {
    let count: number | undefined;
    let expression: Expression | undefined;
    while (count === undefined || expression === undefined) {
      if (count === undefined && this.#take("nplurals")) {
        this.#expect("=");
        count = /^\d+$/.test(this.#token ?? "") ? Number(this.#token) : 0;
        if (count < 1 || count > MAX_FORMS) throw this.#unexpected(`a number from 1 to ${MAX_FORMS}`);
        this.#next++;
      } else if (expression === undefined && this.#take("plural")) {
        this.#expect("=");
        expression = this.#conditional(0);
      } else throw this.#unexpected(count === undefined ? '"nplurals"' : '"plural"');
      if (this.#token !== undefined) this.#expect(";");
    }
    while (this.#take(";"));
    if (this.#token !== undefined) throw this.#unexpected("the end");
    return { count, expression };
  }

  #conditional(depth: number): Expression {
    const test = this.#binary(0, depth);
    const offset = this.#offset;
    if (!this.#take("?")) return test;
    const then = this.#conditional(depth + 1);
    this.#expect(":");
    const operands = [test, then, this.#conditional(depth + 1)] as const;
    return { kind: "?", operands, ...this.#above(operands, offset) };
  }

  #binary(level: number, depth: number): Expression {
    const operators: readonly Operator[] | undefined = LEVELS[level];
    if (operators === undefined) return this.#unary(depth);
    for (let left = this.#binary(level + 1, depth); ;) {
      const offset = this.#offset;
      const kind = operators.find((operator) => this.#take(operator));
      if (kind === undefined) return left;
      const operands = [left, this.#binary(level + 1, depth)] as const;
      left = { kind, operands, ...this.#above(operands, offset) };
    }
  }

  #unary(depth: number): Expression {
    const [offset, token = ""] = [this.#offset, this.#token];
    if (depth > MAX_DEPTH) throw this.#tooDeep(offset);
    if (this.#take("n")) return { kind: "n", offset, height: 0 };
    if (this.#take("!")) {
      const operands = [this.#unary(depth + 1)] as const;
      return { kind: "!", operands, ...this.#above(operands, offset) };
    }
    if (this.#take("(")) {
      const inner = this.#conditional(depth + 1);
      this.#expect(")");
      return inner;
    }
    if (!/^\d+$/.test(token)) throw this.#unexpected('n, a number or "("');
    // gettext reads every number as decimal, with a leading zero too.
    const value = BigInt.asUintN(64, BigInt(token));
    this.#next++;
    this.numbers.push(value);
    return { kind: "number", value, offset, height: 0 };
  }

  /** A chain such as `n+n+n` nests without the parser recursing, and whatever walks the tree has to follow. */
  #above(operands: readonly Expression[], offset: number): { offset: number; height: number } {
    const height = 1 + Math.max(...operands.map((operand) => operand.height));
    if (height > MAX_DEPTH) throw this.#tooDeep(offset);
    return { offset, height };
  }

  #take(token: string): boolean {
    if (this.#token !== token) return false;
    this.#next++;
    return true;
  }

  #expect(token: string): void {
    if (!this.#take(token)) throw this.#unexpected(`"${token}"`);
  }

  #tooDeep(offset: number): Error {
    return this.#fault(offset, `the plural rule is nested more than ${MAX_DEPTH} levels deep. Simplify it.`);
  }

  #unexpected(expected: string): Error {
    const found = this.#token === undefined ? "its end" : JSON.stringify(this.#token.slice(0, 40));
    return this.#fault(
      this.#offset,
      `expected ${expected} in Plural-Forms, but found ${found}. Write it like ${EXAMPLE}.`,
    );
  }
}

function evaluate(root: Expression, n: bigint, fault: Fault): bigint {
  const of = (node: Expression): bigint => {
    if (node.kind === "n") return n;
    if (node.kind === "number") return node.value;
    const a = of(node.operands[0]);
    if (node.kind === "!") return BigInt(a === 0n);
    if (node.kind === "?") return of(node.operands[a === 0n ? 2 : 1]);
    if (node.kind === "&&") return BigInt(a !== 0n && of(node.operands[1]) !== 0n);
    if (node.kind === "||") return BigInt(a !== 0n || of(node.operands[1]) !== 0n);
    const b = of(node.operands[1]);
    switch (node.kind) {
      case "==":
        return BigInt(a === b);
      case "!=":
        return BigInt(a !== b);
      case "<":
        return BigInt(a < b);
      case ">":
        return BigInt(a > b);
      case "<=":
        return BigInt(a <= b);
      case ">=":
        return BigInt(a >= b);
      case "+":
        return BigInt.asUintN(64, a + b);
      case "-":
        return BigInt.asUintN(64, a - b);
      case "*":
        return BigInt.asUintN(64, a * b);
      default:
        if (b === 0n)
          throw fault(node.offset, `the plural rule divides by zero when n is ${n}. Change the divisor.`);
        return node.kind === "/" ? a / b : a % b;
    }
  };
  return of(root);
}

/** Reads the header's value, and tries the rule on 0 to 1,000 and around each larger number that it names. */
export function parsePluralForms(text: string, fault: Fault): PluralRule {
  if (text.length > MAX_LENGTH)
    throw fault(0, `Plural-Forms is longer than ${MAX_LENGTH} characters. Simplify it.`);
  const parser = new Parser(text, fault);
  const { count, expression } = parser.header();
  const tried = new Set([
    ...Array.from({ length: LAST_TRIED + 1 }, (_, n) => BigInt(n)),
    ...parser.numbers
      .filter((number) => number >= LAST_TRIED && number < Number.MAX_SAFE_INTEGER)
      .flatMap((number) => [number - 1n, number, number + 1n]),
  ]);
  const uses = Array.from({ length: count }, () => 0);
  for (const n of tried) {
    const form = evaluate(expression, n, fault);
    if (form >= count) {
      const cause = `the plural rule gives form ${form} when n is ${n}, but nplurals is ${count}`;
      throw fault(0, `${cause}. Forms count from 0: correct the rule or nplurals.`);
    }
    uses[Number(form)]!++;
  }
  return { expression, uses, formOfZero: Number(evaluate(expression, 0n, fault)) };
}
