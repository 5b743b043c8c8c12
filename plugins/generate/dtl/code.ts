// The code that a template becomes. It appends to `o`; `v` holds its slots, `s` its state, `r` the tags and `f` the filters.
import type { Binding } from "./arguments.js";
import type { Piece, Place, Scope } from "./unit.js";

/** The TypeScript compiler recurses through an expression's operands, and through a function's assignments. */
const [MAX_OPERANDS, MAX_LINES] = [50, 300];

const indented = (code: string): string => code.replaceAll(/^(?=.)/gm, "  ");
const lineCount = (code: string): number => code.split("\n").length;

export const braced = (code: string): string => (code === "" ? "{}" : `{\n${indented(code)}\n}`);

/** The body of a function that returns what the statements append. */
export const returning = (code: string): string =>
  braced(code === "" ? 'return "";' : `let o = "";\n${code}\nreturn o;`);

/** Through a call, since the TypeScript compiler follows the flow into a function that is called on the spot. */
export const captured = (code: string): string => `r.capture((): string => ${returning(code)})`;

export function joined(pieces: readonly Piece[]): string {
  const statements: string[] = [];
  const operands: string[] = [];
  const flush = (): void =>
    void (operands.length > 0 && statements.push(`o += ${operands.splice(0).join(" + ")};`));
  for (const piece of pieces) {
    if (typeof piece === "string" || operands.length === MAX_OPERANDS) flush();
    if (typeof piece !== "string") operands.push(piece.output);
    else if (piece !== "") statements.push(piece);
  }
  flush();
  const runs: string[][] = [[]];
  let lines = 0;
  for (const statement of statements) {
    if ((lines += lineCount(statement)) > MAX_LINES && runs.at(-1)!.length > 0) {
      runs.push([]);
      lines = lineCount(statement);
    }
    runs.at(-1)!.push(statement);
  }
  return runs
    .map((run) => (runs.length === 1 ? run.join("\n") : `o += ${captured(run.join("\n"))};`))
    .join("\n");
}

export function assigned({ unit, scope }: Place, name: string, value: string): string {
  scope.names.add(name);
  return `${unit.slot(name)} = ${value};`;
}

/** A level of Django's context. `values` are worked out before any of them is set. */
export function scoped(
  outer: Place,
  values: readonly (readonly [Binding[0], string])[],
  write: (place: Place) => string,
): string {
  const { unit } = outer;
  const scope: Scope = { parent: outer.scope, names: new Set(), cycles: new Set() };
  const place = { ...outer, scope };
  const given = unit.temporary("w");
  const settings = values.map(([name], index) =>
    assigned(place, name, values.length === 1 ? values[0]![1] : `${given}[${index}]`),
  );
  const code = write(place);
  const names = [...new Set([...scope.names, ...scope.cycles])];
  if (names.length === 0) return code;
  const saved = names.map((name) => [unit.temporary("a"), unit.slot(name), name] as const);
  return braced(
    [
      ...(values.length > 1
        ? [`const ${given}: unknown[] = [${values.map(([, value]) => value).join(", ")}];`]
        : []),
      ...saved.map(([copy, slot]) => `const ${copy}: unknown = ${slot};`),
      ...settings,
      ...(code === "" ? [] : [code]),
      ...saved.map(
        ([copy, slot, name]) =>
          `${scope.names.has(name) ? "" : `if (${copy} === undefined) `}${slot} = ${copy};`,
      ),
    ].join("\n"),
  );
}
