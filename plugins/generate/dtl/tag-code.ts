// What each tag becomes.
import { literal } from "../../shared/generators/emit.js";
import { parseKeyword, splitTarget, takeBindings } from "./arguments.js";
import { assigned, braced, captured, joined, returning, scoped } from "./code.js";
import { blockCode, bodyCode, fileNamedBy, noteCall, templateFunction } from "./compile.js";
import { parseCondition, parseExpression, parseFilters, parseName } from "./expressions.js";
import { cited, fault, lineOf, partOf, type Word } from "./lexer.js";
import { parseBlockTrans, parseTrans } from "./messages.js";
import { isTag, misuse, walk, type Tag } from "./syntax.js";
import { noteRead, type Piece, type Place } from "./unit.js";
import {
  bindingsCode,
  conditionCode,
  filtered,
  operandCode,
  ownFunction,
  printed,
  valueCode,
  type Missing,
} from "./value-code.js";

type Writer = (place: Place, tag: Tag) => Piece;

const MARKS = new Map(
  Object.entries({
    openblock: "{%",
    closeblock: "%}",
    openvariable: "{{",
    closevariable: "}}",
    openbrace: "{",
    closebrace: "}",
    opencomment: "{#",
    closecomment: "#}",
  }),
);

const textsOf = (words: readonly Word[]): string[] => words.map(({ text }) => text);
const placeOf = ({ name }: Tag): string => literal(`${name.source.file}:${lineOf(name)}`);
const valuesOf = (place: Place, words: readonly Word[], missing?: Missing): string[] =>
  words.map((word) => valueCode(place, parseExpression(word), missing));

function check(tag: Tag, holds: unknown, form: string): asserts holds {
  if (!holds) throw misuse(tag, form);
}

/** For a tag that prints its value, unless `as` names a variable for it. */
const delivered = (
  place: Place,
  target: string | undefined,
  value: string,
  output: Piece = printed(place, value),
): Piece => (target === undefined ? output : assigned(place, target, value));

function choice(place: Place, test: string, { body, clauses }: Tag): string {
  const branches = [`if (${test}) ${braced(bodyCode(place, body))}`];
  for (const clause of clauses) {
    const start =
      clause.name.text === "elif"
        ? `if (${conditionCode(place, parseCondition(clause.name, clause.words))}) `
        : "";
    branches.push(start + braced(bodyCode(place, clause.body)));
  }
  return branches.join(" else ");
}

const ifEqual: Writer = (place, tag) => {
  check(tag, tag.words.length === 2, "VALUE VALUE");
  return choice(
    place,
    `${tag.name.text === "ifequal" ? "" : "!"}r.areEqual(${valuesOf(place, tag.words, "r.orNone").join(", ")})`,
    tag,
  );
};

const ifChanged: Writer = (place, tag) => {
  const { unit } = place;
  unit.loopReads++;
  const test = (values: readonly string[]): string =>
    `r.hasChanged(${unit.slot("forloop")}, s, ${unit.idOf(tag)}, [${values.join(", ")}])`;
  if (tag.words.length > 0) return choice(place, test(valuesOf(place, tag.words, "r.orNone")), tag);
  const [write, html] = ["g", "h"].map((letter) => unit.temporary(letter));
  const [own, other] = [tag.body, tag.clauses[0]?.body ?? []].map((body) => bodyCode(place, body));
  // Like Django, it renders again what came out empty.
  return braced(
    [
      `const ${write} = (): string => ${returning(own!)};`,
      `const ${html} = ${write}();`,
      `if (${test([html!])}) o += ${html} || ${write}();${other && `\nelse ${braced(other)}`}`,
    ].join("\n"),
  );
};

const forLoop: Writer = (outer, tag) => {
  const { unit } = outer;
  const isReversed = tag.words.at(-1)?.text === "reversed" && tag.words.at(-2)?.text !== "in";
  const words = tag.words.slice(0, isReversed ? -1 : undefined);
  const form = "NAME in LIST [reversed]";
  check(tag, words.length >= 3 && words.at(-2)!.text === "in", form);
  const names = textsOf(words.slice(0, -2))
    .join(" ")
    .split(",")
    .map((text) => parseName({ ...words[0]!, text: text.trim() }));
  const [items, index, loop, parts] = ["l", "i", "c", "p"].map((letter) => unit.temporary(letter));
  const sequence = `r.itemsOf(${valuesOf(outer, words.slice(-1), "r.orNone")[0]}) ?? []`;
  return scoped(outer, [], (place) => {
    const otherwise = bodyCode(place, tag.clauses[0]?.body ?? []);
    const readsBefore = unit.loopReads;
    place.scope.names.add("forloop");
    const item = `${items}[${index}]`;
    const round =
      names.length === 1
        ? joined([assigned(place, names[0]!, item), bodyCode(place, tag.body)])
        : `const ${parts} = r.itemsOf(${item}) ?? [];\n${scoped(
            place,
            names.map((name, at) => [name, `${parts}[${at}]`]),
            (inner) => bodyCode(inner, tag.body),
          )}`;
    const counts = unit.loopReads > readsBefore;
    const slot = unit.slot("forloop");
    return braced(
      joined([
        `const ${items} = ${isReversed ? `[...(${sequence})].reverse()` : sequence};` +
          (otherwise && `\nif (${items}.length === 0) ${braced(otherwise)}`) +
          (counts ? `\nconst ${loop}: r.Loop = (${slot} = r.loopIn(${slot}));` : "") +
          `\nfor (let ${index} = 0; ${index} < ${items}.length; ${index}++) ${braced((counts ? `r.advance(${loop}, ${index}, ${items}.length);\n` : "") + round)}`,
      ]),
    );
  });
};

/** The values and the name of a cycle that has values. */
function cycleOf({ words }: Tag): { values: readonly Word[]; target?: string; isSilent?: boolean } {
  const isSilent = words.length > 3 && words.at(-3)!.text === "as" && words.at(-1)!.text === "silent";
  const [values, target] = splitTarget(isSilent ? words.slice(0, -1) : words);
  return { values, target, isSilent };
}

/** The last cycle before this tag in its file, of this name if one is given. */
function earlierCycle({ template }: Place, tag: Tag, name: Word | undefined): Tag {
  const tags = [...walk(template.nodes)];
  const found = tags
    .slice(0, tags.indexOf(tag))
    .findLast(
      (node) =>
        isTag(node, "cycle") &&
        node.words.length > 1 &&
        (name === undefined || cycleOf(node).target === name.text),
    );
  if (found !== undefined) return found as Tag;
  throw fault(
    name ?? tag.name,
    `no cycle${name ? ` called ${cited(name)}` : ""} comes before this. Add one, as in {% cycle "a" "b" as NAME %}.`,
  );
}

const cycle: Writer = (place, given) => {
  const { unit, scope } = place;
  const tag = given.words.length === 1 ? earlierCycle(place, given, given.words[0]) : given;
  const { values, target, isSilent } = cycleOf(tag);
  check(tag, values.length > 0, "VALUE VALUE [as NAME [silent]]");
  const value = `[${valuesOf(place, values).join(", ")}][r.nextInCycle(s, ${unit.idOf(tag)}, ${values.length})]`;
  if (target === undefined) return printed(place, value);
  scope.cycles.add(target);
  const setting = `${unit.slot(target)} = ${value}`;
  return isSilent ? `${setting};` : printed(place, `(${setting})`);
};

const include: Writer = (outer, tag) => {
  const { unit } = outer;
  const [name, ...words] = tag.words;
  const isAlone =
    words[0]?.text === "only"
      ? Boolean(words.shift())
      : words.at(-1)?.text === "only" && Boolean(words.pop());
  const bindings =
    words[0]?.text === "with" && words.length > 1
      ? bindingsCode(outer, (words.shift(), takeBindings(words)))
      : [];
  check(tag, name !== undefined && words.length === 0, '"FILE" [with NAME=VALUE] [only]');
  const file = fileNamedBy(unit, name);
  const compiled = file === undefined ? undefined : templateFunction(unit, file, outer.escapes, outer.depth);
  const module = compiled === undefined ? valuesOf(outer, [name])[0] : undefined;
  if (module !== undefined) unit.uses.add("modules");
  unit.loopReads++;
  const call = (slots: string): string =>
    compiled === undefined
      ? `r.includeModule(${module}, template, ${slots}, ${isAlone}, ${placeOf(tag)})`
      : `r.include(${compiled.name}, ${slots}, ${placeOf(tag)})`;
  if (!isAlone)
    return scoped(outer, bindings, (place) => (compiled && noteCall(place, compiled), `o += ${call("v")};`));
  const slots = unit.temporary("n");
  const settings = bindings.map(([bound, value]) => `${slots}${unit.slot(bound).slice(1)} = ${value};`);
  return braced(
    [`const ${slots} = r.slotsOf(template, {});`, ...settings, `o += ${call(slots)};`].join("\n"),
  );
};

const ssi: Writer = (place, tag) => {
  const [name, mode, more] = tag.words;
  const file =
    name && more === undefined && (mode?.text ?? "parsed") === "parsed"
      ? fileNamedBy(place.unit, name)
      : undefined;
  check(tag, file, '"FILE" [parsed]');
  return mode === undefined
    ? { output: literal(place.unit.loader.text(file).text) }
    : include(place, { ...tag, words: [name!] });
};

const regroup: Writer = (place, tag) => {
  const [[list, by, key, more], target] = splitTarget(tag.words);
  check(tag, by?.text === "by" && key && !more && target, "LIST by KEY as NAME");
  const items = valuesOf(place, [list!], "r.orNone")[0];
  // Its key is that of each item in turn, under the target's name.
  const setting = assigned(place, target, "item");
  const keyCode = valueCode(
    place,
    parseExpression({ ...key, offset: key.offset - target.length - 1, text: `${target}.${key.text}` }),
    "r.orNone",
  );
  return assigned(
    place,
    target,
    `r.regroup(${items}, (item) => ${braced(`${setting}\nreturn ${keyCode};`)})`,
  );
};

const trans: Writer = (place, tag) => {
  const { message, context, target, isNoop } = parseTrans(tag);
  const text = operandCode(place, message.operand, "r.orEmpty");
  if (!isNoop) place.unit.uses.add("translations");
  const value = filtered(
    place,
    isNoop ? text : `r.translated(${text}${context ? `, ${valueCode(place, context)}` : ""})`,
    message.filters,
  );
  return delivered(place, target, value);
};

const blockTrans: Writer = (outer, tag) => {
  const { id, plural, placeholders, bindings, count, context, target } = parseBlockTrans(tag);
  const { unit } = outer;
  unit.uses.add("translations");
  const contextCode = context === undefined ? "null" : valueCode(outer, context);
  const code = scoped(outer, bindingsCode(outer, bindings), (bound) =>
    scoped(bound, bindingsCode(bound, count ? [count] : []), (place) => {
      const values = placeholders.map(
        (name) => (
          noteRead(place, name),
          `[${literal(name)}, ${printed(place, `r.called(${unit.slot(name)})`).output}]`
        ),
      );
      const counted = count === undefined ? "" : `, ${literal(plural!)}, ${unit.slot(count[0])}`;
      return `o += r.translatedBlock(${literal(id)}, new Map([${values.join(", ")}]), ${contextCode}${counted});`;
    }),
  );
  return target === undefined
    ? code
    : assigned(outer, target, `${outer.escapes ? "r.safe" : "r.text"}(${captured(code)})`);
};

/** The positional and the named arguments, each as a list. */
function argumentsOf(place: Place, words: readonly Word[], more: readonly string[] = []): string {
  const parsed = words.map((word) => parseKeyword(word) ?? parseExpression(word));
  const positional = parsed.flatMap((each) => ("operand" in each ? valueCode(place, each) : []));
  const named = parsed.flatMap((each) =>
    "operand" in each ? [] : `[${literal(each[0])}, ${valueCode(place, each[1])}]`,
  );
  return `[${[...more, ...positional].join(", ")}], [${named.join(", ")}]`;
}

export const ownTag: Writer = (place, tag) => {
  const [words, target] = splitTarget(tag.words);
  const content = tag.hasBody ? [captured(bodyCode(place, tag.body))] : [];
  return delivered(
    place,
    target,
    `r.call(${ownFunction(place, tag.name.text)}, ${argumentsOf(place, words, content)})`,
  );
};

const WRITERS: Readonly<Record<string, Writer>> = {
  autoescape(place, tag) {
    const mode = textsOf(tag.words).join();
    check(tag, mode === "on" || mode === "off", "on %} or {% autoescape off");
    return bodyCode({ ...place, escapes: mode === "on" }, tag.body);
  },
  block: (place, tag) => blockCode(place, tag),
  blocktrans: blockTrans,
  blocktranslate: blockTrans,
  csrf_token: (place) => ({ output: `r.csrfField(${place.unit.slot("csrf_token")})` }),
  cycle,
  filter(place, tag) {
    const [first, last] = [tag.words[0], tag.words.at(-1)];
    check(tag, first && last, "FILTER|FILTER");
    const chain = partOf(
      { ...first, offset: 0, text: first.source.text },
      first.offset,
      last.offset + last.text.length,
    );
    const filters = parseFilters(chain, true);
    const idle = filters.find(({ name }) => name.text === "escape" || name.text === "safe")?.name;
    if (idle)
      throw fault(
        idle,
        `${idle.text} does nothing to text that is rendered already. Use force_escape, or the autoescape tag.`,
      );
    return {
      output: `r.text(${filtered(place, `r.safe(${captured(bodyCode(place, tag.body))})`, filters)})`,
    };
  },
  firstof(place, tag) {
    const [words, target] = splitTarget(tag.words);
    check(tag, words.length > 0, "VALUE VALUE [as NAME]");
    const values = valuesOf(place, words, "r.orNone").map((value) => `() => ${value}`);
    return delivered(place, target, `r.firstOf([${values.join(", ")}], ${place.escapes})`);
  },
  for: forLoop,
  get_current_language(place, tag) {
    const [words, target] = splitTarget(tag.words);
    check(tag, words.length === 0 && target, "as NAME");
    return assigned(place, target, "r.language()");
  },
  if: (place, tag) => choice(place, conditionCode(place, parseCondition(tag.name, tag.words)), tag),
  ifchanged: ifChanged,
  ifequal: ifEqual,
  ifnotequal: ifEqual,
  include,
  language(place, tag) {
    check(tag, tag.words.length === 1, '"LOCALE"');
    return {
      output: `r.inLanguage(${valuesOf(place, tag.words)[0]}, (): string => ${returning(bodyCode(place, tag.body))})`,
    };
  },
  load: () => "",
  now(place, tag) {
    const [[format, more], target] = splitTarget(tag.words);
    check(tag, format && !more && /^(["']).*\1$/s.test(format.text), '"FORMAT" [as NAME]');
    const value = `r.present(${literal(format.text.slice(1, -1))})`;
    return delivered(place, target, value, { output: value });
  },
  regroup,
  resetcycle(place, tag) {
    check(tag, tag.words.length < 2, "[NAME]");
    return `s[${place.unit.idOf(earlierCycle(place, tag, tag.words[0]))}] = 0;`;
  },
  spaceless: (place, { body }) => ({ output: `r.spaceless(${captured(bodyCode(place, body))})` }),
  ssi,
  templatetag(_, tag) {
    const mark = MARKS.get(textsOf(tag.words).join());
    check(tag, mark, [...MARKS.keys()].join("|"));
    return { output: literal(mark) };
  },
  trans,
  translate: trans,
  url(place, tag) {
    const [[name, ...words], target] = splitTarget(tag.words);
    check(tag, name, '"NAME" [VALUE] [NAME=VALUE] [as NAME]');
    return delivered(
      place,
      target,
      `r.url(${valuesOf(place, [name])[0]}, ${argumentsOf(place, words)}, ${placeOf(tag)})`,
    );
  },
  verbatim: (place, { body }) => bodyCode(place, body),
  widthratio(place, tag) {
    const [words, target] = splitTarget(tag.words);
    check(tag, words.length === 3, "VALUE WHOLE WIDTH [as NAME]");
    return delivered(place, target, `r.widthRatio(${valuesOf(place, words).join(", ")})`);
  },
  with(place, tag) {
    const words = [...tag.words];
    const bindings = takeBindings(words);
    check(tag, bindings.length > 0 && words.length === 0, "NAME=VALUE");
    return scoped(place, bindingsCode(place, bindings), (inner) => bodyCode(inner, tag.body));
  },
};

export const TAGS: ReadonlyMap<string, Writer> = new Map(Object.entries(WRITERS));
