// Reads one file of translations.
import { SaxesParser, type SaxesTagPlain } from "saxes";
import { SourceError, suggest } from "../../../core/kit.js";
import { readDeclared } from "../../shared/locales/charset.js";

/** Makes an error at an element. Its line is only worked out then. */
export type Place = (message: string) => SourceError;

export interface Text {
  readonly lang: string;
  readonly name: string;
  /** Whether the name was made from the text. */
  readonly isUnnamed: boolean;
  readonly value: string;
  readonly isStatic: boolean;
  readonly place: Place;
}

export interface Document {
  readonly file: string;
  readonly defaultLang: string;
  readonly langs: readonly string[];
  readonly texts: readonly Text[];
  /** Of the root. */
  readonly place: Place;
}

/** By depth. */
const ELEMENTS = [
  { name: "translations", attributes: ["default-lang"] },
  { name: "lang", attributes: ["iso"] },
  { name: "text", attributes: ["name", "type", "value"] },
];
const ESCAPING = "Write &amp; for & and &lt; for <, and any other character as itself.";

interface Open {
  readonly attributes: SaxesTagPlain["attributes"];
  readonly place: Place;
  content: string;
}

function findEncoding(text: string): [string, number] | undefined {
  const found = /^(<\?xml\s[^>]*?\bencoding\s*=\s*["'])([^"'>]*)/.exec(text);
  return found === null ? undefined : [found[2]!, found[1]!.length];
}

function checkElement({ name, attributes }: SaxesTagPlain, depth: number, place: Place): void {
  const expected = ELEMENTS[depth];
  if (expected === undefined)
    throw place(
      `a text cannot hold the element <${name}>. Put markup in <![CDATA[ ]]>, or write &lt; for <.`,
    );
  if (name !== expected.name)
    throw place(`expected <${expected.name}>, but found <${name}>. Rename or move it.`);
  // Attributes of the translators' own are welcome, but a slip would change a text or its name in silence.
  for (const attribute of Object.keys(attributes)) {
    const hint = expected.attributes.includes(attribute) ? "" : suggest(attribute, expected.attributes);
    if (hint !== "") throw place(`<${name}> has no attribute "${attribute}".${hint}`);
  }
}

function languageIn({ attributes, place }: Open, attribute: string): string {
  const lang = attributes[attribute];
  if (lang !== undefined && /^[a-z][\w@-]*$/i.test(lang)) return lang;
  const cause =
    lang === undefined ? `${attribute} is missing` : `${JSON.stringify(lang)} is no language code`;
  throw place(`${cause}. Write it like ${attribute}="en" or ${attribute}="pt-BR".`);
}

/** Line breaks around the content, and their indentation, are the file's layout. */
function withoutLayout(content: string): string {
  const [start, end] = [content.length - content.trimStart().length, content.trimEnd().length];
  return content.slice(
    content.slice(0, start).includes("\n") ? start : 0,
    content.includes("\n", end) ? end : undefined,
  );
}

function textOf({ attributes, content, place }: Open, lang: string): Text {
  const { name, type = "dynamic", value: given } = attributes;
  if (given !== undefined && content.trim() !== "")
    throw place("this text has both a value and content. Remove one.");
  if (type !== "static" && suggest(type, ["static"]) !== "")
    throw place(`there is no type "${type}". Did you mean "static"?`);
  const value = given ?? (attributes["xml:space"] === "preserve" ? content : withoutLayout(content));
  if (!name && value === "") throw place("this text is empty and has no name. Give it one, or remove it.");
  const made = name || value.toUpperCase().replaceAll(/[\s-]/g, "_");
  return { lang, name: made, isUnnamed: !name, value, isStatic: type === "static", place };
}

export function readDocument(file: string): Document {
  const { text } = readDeclared(file, "<?xml encoding?>", findEncoding);
  const at =
    (offset: number): Place =>
    (message) =>
      SourceError.at(file, text, Math.max(0, offset), message);
  const parser = new SaxesParser({ position: false, xmlns: false });
  const open: Open[] = [];
  const [langs, texts]: [string[], Text[]] = [[], []];
  let root: Pick<Document, "defaultLang" | "place"> | undefined;
  let tagStart = 0;
  /** The end of the last piece of markup. */
  let read = 0;

  function addContent(content: string): void {
    if (open.length === ELEMENTS.length) open.at(-1)!.content += content;
    else if (open.length > 0 && content.trim() !== "")
      throw at(read + text.slice(read).search(/\S/))(
        "these words are in no <text>. Put them in one, or remove them.",
      );
  }

  parser.on("error", ({ message }) => {
    // The parser looks for the end of an entity as far as the file goes, so a bare & is found here.
    const bare = /&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)[\w#]{0,40};?/.exec(
      text.slice(read, parser.position),
    );
    if (bare !== null && /entity|unclosed tag|unexpected end/.test(message))
      throw at(read + bare.index)(`"${bare[0]}" is not an entity of XML. ${ESCAPING}`);
    throw at(parser.position - 1)(
      `this is not well-formed XML: ${message.replace(/\.$/, "")}. Correct the markup.`,
    );
  });
  parser.on("doctype", (doctype) => {
    if (!doctype.includes("<!ENTITY")) return;
    throw at(text.indexOf("<!ENTITY", read))(
      "entities are not expanded, since they can read files or fill the memory. Remove this, and write its text in place.",
    );
  });
  parser.on("opentagstart", () => (tagStart = text.lastIndexOf("<", parser.position - 2)));
  parser.on("opentag", (tag) => {
    const element = { attributes: tag.attributes, place: at(tagStart), content: "" };
    checkElement(tag, open.length, element.place);
    if (open.length === 0) root = { defaultLang: languageIn(element, "default-lang"), place: element.place };
    if (open.length === 1) langs.push(languageIn(element, "iso"));
    open.push(element);
    read = parser.position;
  });
  parser.on("closetag", () => {
    const element = open.pop()!;
    if (open.length === 2) texts.push(textOf(element, langs.at(-1)!));
    read = parser.position;
  });
  parser.on("comment", () => (read = parser.position + 1));
  parser.on("text", addContent);
  parser.on("cdata", (content) => {
    addContent(content);
    read = parser.position;
  });
  parser.write(text).close();
  return { file, ...root!, langs, texts };
}
