// The filters that read or write HTML.
import { formatDate, isDate } from "./dates.js";
import { numberText } from "./decimals.js";
import { percentEncode } from "./text-filters.js";
import {
  Safe,
  called,
  entriesOf,
  escapeHtml,
  get,
  hex,
  htmlOf,
  isDict,
  isText,
  itemsOf,
  keepingSafety,
  safe,
  text,
  toInteger,
  type Filter,
} from "./values.js";

const MARKUP = /<!--[^]*?(?:-->|$)|<[a-zA-Z](?:[^<>=]|=\s*(?:"[^"<]*"|'[^'<]*')?)*>|<[a-zA-Z/!?][^<>]*>/g;
/** Each pass can uncover tags that others were wrapped in. */
const MAX_PASSES = 50;
const HAS_NO_END = /^(br|col|link|base|img|param|area|hr|input)$/;

const withPlainNewlines = (html: string): string => html.replace(/\r\n?/g, "\n");

export const escape: Filter = (value) => safe(htmlOf(value));
export const force_escape: Filter = (value) => safe(escapeHtml(text(value)));
export const safe_: Filter = (value) => safe(text(value));
export const safeseq: Filter = (value) =>
  value instanceof Safe ? safe(text(itemsOf(value))) : (itemsOf(value) ?? []).map((item) => safe(text(item)));
export const escapeseq: Filter = (value) => (itemsOf(value) ?? []).map((item) => escape(item));
export const fix_ampersands: Filter = keepingSafety((html) =>
  html.replace(/&(?!\w+;|#\d+;|#x[\da-f]+;)/gi, "&amp;"),
);
export const linebreaksbr: Filter = (value, _, escapes) =>
  safe(withPlainNewlines(htmlOf(value, escapes)).replace(/\n/g, "<br>"));

export const linebreaks: Filter = (value, _, escapes) => {
  const paragraphs = withPlainNewlines(htmlOf(value, escapes)).split(/\n{2,}/);
  return safe(paragraphs.map((paragraph) => `<p>${paragraph.replace(/\n/g, "<br>")}</p>`).join("\n\n"));
};

export const linenumbers: Filter = (value, _, escapes) => {
  const lines = htmlOf(value, escapes).split("\n");
  return safe(
    lines
      .map((line, index) => `${String(index + 1).padStart(String(lines.length).length, "0")}. ${line}`)
      .join("\n"),
  );
};

function without(html: string, pattern: RegExp): string {
  let rest = html;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const before = rest;
    if ((rest = rest.replace(pattern, "")) === before) return rest;
  }
  return rest.replace(/</g, "");
}

export const striptags: Filter = keepingSafety((html) => (html.includes(">") ? without(html, MARKUP) : html));

export const removetags: Filter = keepingSafety((html, names) => {
  const tags = text(names).match(/[\w-]+/g);
  return tags === null ? html : without(html, RegExp(`</?(?:${tags.join("|")})(?:\\s[^<>]*|/)?>`, "gi"));
});

/** Cuts after `kept` pieces if there are more than `limit`, and closes the elements that are open there. */
function truncateHtml(html: string, piece: RegExp, limit: number, kept: number, mark: string): string {
  const open: string[] = [];
  let [count, end] = [0, 0];
  for (const match of html.matchAll(piece)) {
    if (match[1] !== undefined) {
      if (++count === kept) end = match.index! + match[0].length;
      if (count > limit) break;
      continue;
    }
    const [, closes, given] = /^<(\/?)([^\s/>]+)/.exec(match[0]) ?? [];
    const name = given?.toLowerCase();
    if (name === undefined || count >= kept || match[0].endsWith("/>") || HAS_NO_END.test(name)) continue;
    if (closes) open.splice(0, open.indexOf(name) + 1);
    else open.unshift(name);
  }
  return count > limit ? html.slice(0, end) + mark + open.map((name) => `</${name}>`).join("") : html;
}

export const truncatechars_html: Filter = keepingSafety((html, argument) => {
  const limit = toInteger(argument);
  return limit === undefined
    ? html
    : truncateHtml(html.normalize(), /<[^>]+>|([^])/gu, limit, limit - 1, "…");
});

export const truncatewords_html: Filter = keepingSafety((html, argument) => {
  const limit = toInteger(argument);
  return limit === undefined
    ? html
    : limit <= 0
      ? ""
      : truncateHtml(html, /<[^>]+>|([^\s<>]+)/g, limit, limit, " …");
});

export const unordered_list: Filter = (value, _, escapes) => {
  const write = (items: readonly unknown[], indent: string): string => {
    const lines: string[] = [];
    for (let index = 0; index < items.length; index++) {
      const [item, next] = [items[index], items[index + 1]];
      const children = Array.isArray(next) ? (index++, next) : [];
      const list =
        children.length === 0
          ? ""
          : `\n${indent}<ul>\n${write(children, `${indent}\t`)}\n${indent}</ul>\n${indent}`;
      lines.push(`${indent}<li>${htmlOf(item, escapes)}${list}</li>`);
    }
    return lines.join("\n");
  };
  return safe(write(itemsOf(value) ?? [], "\t"));
};

function json(value: unknown): string {
  if (isText(value))
    return JSON.stringify(String(value)).replace(
      /[^ -\u007F]/g,
      (letter) => `\\u${hex(letter.charCodeAt(0), 4)}`,
    );
  if (typeof value === "number") return Number.isFinite(value) ? numberText(value) : "null";
  if (typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return "null";
  if (isDate(value))
    return json(
      formatDate(value, "c")
        .replace(/(\.\d{3})000/, "$1")
        .replace("+00:00", "Z"),
    );
  if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value, json).join(", ")}]`;
  const own = isDict(value) ? undefined : called(get(value, "toJSON"));
  if (own !== undefined) return json(own);
  const entries = entriesOf(value).filter(([, item]) => item !== undefined && typeof item !== "function");
  return `{${entries.map(([key, item]) => `${json(text(key))}: ${json(item)}`).join(", ")}}`;
}

export const json_script: Filter = (value, id) => {
  const body = json(value).replace(/[&<>]/g, (letter) => `\\u${hex(letter.charCodeAt(0), 4).toUpperCase()}`);
  return safe(
    `<script${id === undefined ? "" : ` id="${htmlOf(id)}"`} type="application/json">${body}</script>`,
  );
};

const SCHEME = /^https?:\/\/\[?[\p{L}\p{N}_]/iu;
const BARE_DOMAIN = /^www\.|^(?!http)[\p{L}\p{N}_][^@]+\.(com|edu|gov|int|mil|net|org)($|\/)/iu;
const ADDRESS = /^[^@:]+@[^@:.][^@:]*\.[^@:]*$/;
const MAX_URL = 2048;
const ENTITIES = new Map(
  Object.entries({ "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#x27;": "'", "&#39;": "'" }),
);

function decoded(part: string): string {
  return part.replace(/(?:%[\da-f]{2})+/gi, (bytes) => {
    try {
      return decodeURIComponent(bytes);
    } catch {
      return "\uFFFD";
    }
  });
}

/** Encoded once, whether it was before or not. */
function addressOf(url: string): string {
  const plain = url.replace(/&#?\w+;/g, (entity) => ENTITIES.get(entity) ?? entity);
  const [, scheme = "", host = "", path = "", query = "", fragment = ""] =
    /^(\w+:\/\/)([^/?#]*)([^?#]*)(?:\?([^#]*))?(?:#([^]*))?$/.exec(plain) ?? [];
  const recoded = (part: string): string => percentEncode(decoded(part), "!$&'()*+,;=:/?#[]@");
  const field = (part: string): string =>
    percentEncode(decoded(part.replace(/\+/g, " ")), " ").replace(/ /g, "+");
  const pairs = query
    .split("&")
    .filter(Boolean)
    .map((pair) => `${field(pair.replace(/=[^]*/, ""))}=${field(pair.replace(/^[^=]*=?/, ""))}`);
  return (
    scheme.toLowerCase() +
    host +
    recoded(path) +
    (pairs.length > 0 ? `?${pairs.join("&")}` : "") +
    (fragment && `#${recoded(fragment)}`)
  );
}

/** A word without the brackets around it and the punctuation after it. */
function trimmed(word: string): [lead: string, middle: string, trail: string] {
  const lead = /^[([]*/.exec(word)![0];
  let middle = word.slice(lead.length);
  const count = (mark: string): number => middle.split(mark).length;
  for (;;) {
    const last = middle.slice(-1);
    const isStray =
      (last === ")" && count(")") === count("(") + 1) || (last === "]" && count("]") === count("[") + 1);
    if (!isStray && (!/[.,:;!]/.test(last) || /&#?\w+;$/.test(middle)))
      return [lead, middle, word.slice(lead.length + middle.length)];
    middle = middle.slice(0, -1);
  }
}

export const urlizetrunc: Filter = (value, argument, escapes) => {
  const limit = toInteger(argument) ?? Infinity;
  const shown = (part: string): string => (escapes && !(value instanceof Safe) ? escapeHtml(part) : part);
  const link = (word: string): string => {
    if (word.length > MAX_URL || !/[.@:]/.test(word)) return shown(word);
    const [lead, middle, trail] = trimmed(word);
    const web = SCHEME.test(middle) ? middle : BARE_DOMAIN.test(middle) ? `http://${middle}` : undefined;
    if (web === undefined && !ADDRESS.test(middle)) return shown(word);
    const letters = Array.from(middle);
    const label = letters.length > limit ? `${letters.slice(0, Math.max(0, limit - 1)).join("")}…` : middle;
    const target =
      web === undefined ? `"mailto:${escapeHtml(middle)}"` : `"${escapeHtml(addressOf(web))}" rel="nofollow"`;
    return `${shown(lead)}<a href=${target}>${shown(label)}</a>${shown(trail)}`;
  };
  return safe(
    text(value)
      .split(/([\s"'<>]+)/)
      .map(link)
      .join(""),
  );
};

export const urlize: Filter = (value, _, escapes) => urlizetrunc(value, undefined, escapes);
