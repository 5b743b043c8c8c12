// Expressions and conditions as code.
import { suggest } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import type { Binding } from "./arguments.js";
import { superOf } from "./compile.js";
import type { Condition, Expression, FilterCall, Operand } from "./expressions.js";
import { cited, fault } from "./lexer.js";
import { noteRead, numberIn, type Piece, type Place } from "./unit.js";

const ARGUMENTS = {
  none: `addslashes capfirst escape escapejs escapeseq filesizeformat first fix_ampersands force_escape format_integer format_number
    iriencode last length linebreaks linebreaksbr linenumbers lower make_list phone2numeric pprint random random_num random_range safe
    safeseq slugify striptags title unordered_list upper urlize wordcount`,
  optional: "date floatformat json_script pluralize time timesince timeuntil urlencode yesno",
  needed: `add center cut default default_if_none dictsort dictsortreversed divisibleby get_digit join length_is ljust removetags rjust
    slice stringformat truncatechars truncatechars_html truncatewords truncatewords_html urlizetrunc wordwrap`,
};
/** Whether each takes an argument. */
export const FILTERS: ReadonlyMap<string, string> = new Map(
  Object.entries(ARGUMENTS).flatMap(([need, names]) => names.split(/\s+/).map((name) => [name, need])),
);
const ESCAPES_ITSELF = /^(join|linebreaks|linebreaksbr|linenumbers|unordered_list|urlize|urlizetrunc)$/;

/** What a missing variable is: empty in output, and None in a test. */
export type Missing = "r.orEmpty" | "r.orNone" | "";

/** A function of the project's, if the template has loaded one of this name. */
export function ownFunction({ unit, template }: Place, name: string): string | undefined {
  const file = template.functions.get(name);
  return file === undefined ? undefined : `library${numberIn(unit.libraries, file)}.${name}`;
}

export function operandCode(place: Place, operand: Operand, missing: Missing): string {
  const { unit } = place;
  if (operand.kind === "constant") return operand.code;
  if (operand.kind === "string") {
    const text = `text${numberIn(unit.literals, operand.value)}`;
    if (operand.isTranslated) unit.uses.add("translations");
    return operand.isTranslated ? `r.translated(${text})` : text;
  }
  const [name, ...steps] = operand.path;
  const isSuper = name === "block" && steps[0] === "super" && place.blocks.length > 0;
  if (!isSuper) noteRead(place, name);
  const start = isSuper ? `r.safe(${superOf(place)})` : `r.called(${unit.slot(name)})`;
  const code = steps
    .slice(Number(isSuper))
    .reduce((value, step) => `r.get(${value}, ${literal(step)})`, start);
  return missing === "" ? code : `${missing}(${code})`;
}

export function filtered(place: Place, value: string, filters: readonly FilterCall[]): string {
  return filters.reduce((input, { name, argument }) => {
    const args = [input, ...(argument === undefined ? [] : [operandCode(place, argument, "r.orEmpty")])];
    const own = ownFunction(place, name.text);
    if (own !== undefined) return `r.call(${own}, [${args.join(", ")}])`;
    const need = FILTERS.get(name.text);
    if (need === undefined)
      throw fault(
        name,
        `there is no filter ${cited(name)}.${suggest(name.text, [...FILTERS.keys(), ...place.template.functions.keys()], "Load its library first.")}`,
      );
    if (need === (argument === undefined ? "needed" : "none"))
      throw fault(
        name,
        argument === undefined
          ? `${name.text} needs an argument. Write ${name.text}:VALUE.`
          : `${name.text} takes no argument. Remove it.`,
      );
    place.unit.uses.add("filters");
    if (ESCAPES_ITSELF.test(name.text))
      args.push(...(argument === undefined ? ["undefined"] : []), String(place.escapes));
    return `f.${name.text.replace(/^(default|safe)$/, "$1_")}(${args.join(", ")})`;
  }, value);
}

export const valueCode = (
  place: Place,
  { operand, filters }: Expression,
  missing: Missing = "r.orEmpty",
): string => filtered(place, operandCode(place, operand, missing), filters);

export const bindingsCode = (place: Place, bindings: readonly Binding[]): [string, string][] =>
  bindings.map(([name, value]) => [name, valueCode(place, value)]);

export const printed = ({ escapes }: Place, value: string): Piece & object => ({
  output: `r.${escapes ? "escaped" : "show"}(${value})`,
});

export function conditionCode(place: Place, condition: Condition): string {
  if (!("operator" in condition)) return `r.isTrue(${valueCode(place, condition, "r.orNone")})`;
  const { operator, left, right } = condition;
  if (right === undefined) return `!${conditionCode(place, left)}`;
  if (operator === "and" || operator === "or")
    return `(${conditionCode(place, left)} ${operator === "and" ? "&&" : "||"} ${conditionCode(place, right)})`;
  const [a, b] = [left, right].map((side) =>
    "operator" in side ? conditionCode(place, side) : valueCode(place, side, "r.orNone"),
  );
  if (operator.endsWith("in")) return `(r.contains(${b}, ${a}) === ${operator === "in"})`;
  if (/^[<>]/.test(operator)) return `(r.compare(${a}, ${b}) ${operator} 0)`;
  return `${operator === "!=" || operator === "is not" ? "!" : ""}r.${operator.startsWith("is") ? "isSame" : "areEqual"}(${a}, ${b})`;
}
