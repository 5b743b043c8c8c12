// What compiled templates call.
import { formatDate, isDate } from "./dates.js";
import { exactly, plainNumber, toFixed } from "./decimals.js";
import { current, now, type RenderOptions, type Translate } from "./options.js";
import {
  Safe,
  alike,
  areEqual,
  called,
  escapeHtml,
  isText,
  isTrue,
  itemsOf,
  propertyOf,
  safe,
  text,
  toFloat,
  toInteger,
  unwrapped,
} from "./values.js";

export type { RenderOptions } from "./options.js";
export { Safe, areEqual, called, compare, contains, get, isTrue, itemsOf, safe, text } from "./values.js";

const MAX_DEPTH = 200;

/** The value of each name that a template and those that it includes use, by a number that the compiler gives it. */
export type Slots = unknown[];
/** What `cycle` and `ifchanged` remember, by their numbers. */
export type State = unknown[];
export type Body = (slots: Slots, state: State) => string;

export interface Template {
  readonly body: Body;
  readonly names: readonly string[];
  readonly translate?: Translate;
  /** As JSON. */
  readonly defaults?: object;
  readonly constants?: object;
}

/** The variable of that name, as the template's constants and defaults have it. */
function valueOf({ constants, defaults }: Template, variables: object, name: string): unknown {
  const fixed = constants && propertyOf(constants, name);
  const given = fixed === undefined ? propertyOf(variables, name) : fixed;
  if (given === undefined) return defaults && propertyOf(defaults, name);
  return typeof given === "function" ? (): unknown => called(given, variables) : given;
}

export const slotsOf = (template: Template, variables: object): Slots =>
  template.names.map((name) => valueOf(template, variables, name));

export function render(template: Template, variables: object, options: RenderOptions): string {
  const outer = { ...current };
  Object.assign(current, { options, translate: template.translate, variables });
  try {
    return template.body(slotsOf(template, variables), []);
  } finally {
    Object.assign(current, outer);
  }
}

export function include(body: Body, slots: Slots, name: string): string {
  if (++current.depth > MAX_DEPTH)
    throw new Error(
      `${name}: templates include one another more than ${MAX_DEPTH} deep. End the recursion with an if.`,
    );
  const html = body(slots, []);
  current.depth--;
  return html;
}

/** For `include` with a variable, which holds another compiled template's module. */
export function includeModule(
  module: unknown,
  { names }: Template,
  slots: Slots,
  isAlone: boolean,
  place: string,
): string {
  const run = typeof module === "object" && module !== null ? propertyOf(module, "render") : undefined;
  if (typeof run !== "function")
    throw new Error(
      `${place}: include was given no compiled template. Pass the template's module, or name it in quotes.`,
    );
  const bound = Object.fromEntries(
    names.map((name, slot) => [name, slots[slot]]).filter(([, value]) => value !== undefined),
  );
  return include(
    () => String(run(isAlone ? bound : { ...current.variables, ...bound }, current.options)),
    slots,
    place,
  );
}

/** As `{{ }}` prints it with escaping off. */
export function show(value: unknown): string {
  if (typeof value === "number") return plainNumber(value);
  return value === undefined ? "" : isDate(value) ? formatDate(value, "DATETIME_FORMAT") : text(value);
}

export function escaped(value: unknown): string {
  if (typeof value === "string") return escapeHtml(value);
  return typeof value === "number" || value instanceof Safe ? show(value) : escapeHtml(show(value));
}

export const capture = (body: () => string): string => body();
export const orEmpty = (value: unknown): unknown => (value === undefined ? "" : value);
export const orNone = (value: unknown): unknown => value ?? null;
export const isSame = (a: unknown, b: unknown): boolean => a === b;

export interface Loop {
  parentloop: unknown;
  counter0: number;
  counter: number;
  revcounter: number;
  revcounter0: number;
  first: boolean;
  last: boolean;
}

export const loopIn = (parent: unknown): Loop => ({
  parentloop: parent ?? {},
  counter0: 0,
  counter: 0,
  revcounter: 0,
  revcounter0: 0,
  first: true,
  last: true,
});

export function advance(loop: Loop, index: number, count: number): void {
  loop.counter0 = index;
  loop.counter = index + 1;
  loop.revcounter = count - index;
  loop.revcounter0 = count - index - 1;
  loop.first = index === 0;
  loop.last = index === count - 1;
}

export function nextInCycle(state: State, id: number, count: number): number {
  const turn = (state[id] as number | undefined) ?? 0;
  state[id] = (turn + 1) % count;
  return turn;
}

const loopStates = new WeakMap<object, State>();

/** Each run of the innermost loop remembers for itself. */
export function hasChanged(loop: unknown, outside: State, id: number, values: unknown[]): boolean {
  const isInLoop = typeof loop === "object" && loop !== null;
  if (isInLoop && !loopStates.has(loop)) loopStates.set(loop, []);
  const state = isInLoop ? loopStates.get(loop)! : outside;
  const isNew = !areEqual(state[id], values);
  state[id] = values;
  return isNew;
}

export function regroup(value: unknown, keyOf: (item: unknown) => unknown): unknown[] {
  const groups: { grouper: unknown; list: unknown[] }[] = [];
  for (const item of itemsOf(value) ?? []) {
    const [grouper, last] = [keyOf(item), groups[groups.length - 1]];
    if (last !== undefined && areEqual(last.grouper, grouper)) last.list.push(item);
    else groups.push({ grouper, list: [item] });
  }
  // A pair too, for a `for` with two names.
  return groups.map((group) => Object.assign([group.grouper, group.list], group));
}

/** `values` are asked in turn. */
export function firstOf(values: readonly (() => unknown)[], escapes: boolean): unknown {
  for (const ask of values) {
    const value = ask();
    if (isTrue(value)) return escapes || value instanceof Safe ? safe(escaped(value)) : show(value);
  }
  return "";
}

export function widthRatio(value: unknown, whole: unknown, width: unknown): string {
  const [part, all] = [toFloat(value), toFloat(whole)];
  if (part !== undefined && all === 0) return "0";
  const ratio = ((part ?? Number.NaN) / (all ?? Number.NaN)) * (toInteger(width) ?? Number.NaN);
  if (!Number.isFinite(ratio)) return "";
  const digits = toFixed(exactly(ratio), 0, "even");
  return ratio < 0 && digits !== "0" ? `-${digits}` : digits;
}

export const spaceless = (html: string): string => html.trim().replace(/>\s+</g, "><");
export const present = (format: string): string => formatDate(now(), format);
export const language = (): string => current.options.locale ?? "en";

export function inLanguage(locale: unknown, body: () => string): string {
  const { options } = current;
  current.options = { ...options, locale: text(locale) };
  const html = body();
  current.options = options;
  return html;
}

export function csrfField(variable: unknown): string {
  const token = current.options.csrfToken ?? variable;
  return isTrue(token) ? `<input type="hidden" name="csrfmiddlewaretoken" value="${escaped(token)}">` : "";
}

type Keywords = readonly (readonly [name: string, value: unknown])[];

const objectOf = (keywords: Keywords): Record<string, unknown> =>
  Object.fromEntries(keywords.map(([name, value]) => [name, unwrapped(value)]));

export function url(name: unknown, args: unknown[], keywords: Keywords, place: string): string {
  const { url: find } = current.options;
  if (find === undefined)
    throw new Error(`${place}: the url tag needs the render option url. Pass a function.`);
  return find(text(name), args.map(unwrapped), objectOf(keywords));
}

/** A function of the project's, as a filter or a tag. */
export function call(own: (...args: never[]) => unknown, args: unknown[], keywords: Keywords = []): unknown {
  const given = [...args.map(unwrapped), ...(keywords.length > 0 ? [objectOf(keywords)] : [])];
  return orEmpty(own(...(given as never[])));
}

function lookUp(id: string, context: unknown, plural?: string, count?: number): string {
  const { options, translate } = current;
  if (options.locale === undefined || translate === undefined || id === "")
    return plural === undefined || count === 1 ? id : plural;
  return translate(options.locale, id, isTrue(context) ? text(context) : undefined, plural, count);
}

/** In a catalog, a template's `%` is doubled. */
export const translated = (value: unknown, context?: unknown): unknown =>
  isText(value)
    ? alike(value, lookUp(String(value).replace(/%/g, "%%"), context).replace(/%%/g, "%"))
    : value;

const PLACEHOLDER = /%(?:%|\(([^)]*)\)s)?/g;

/** A translation with a placeholder that its source lacks is passed over. */
export function translatedBlock(
  id: string,
  values: ReadonlyMap<string, string>,
  context: unknown,
  plural?: string,
  count?: unknown,
): string {
  const amount = plural === undefined ? undefined : (toFloat(count) ?? 0);
  const found = lookUp(id, context, plural, amount);
  const fits = Array.from(found.matchAll(PLACEHOLDER)).every(
    ([mark, name = ""]) => mark === "%%" || values.has(name),
  );
  const message = fits ? found : plural === undefined || amount === 1 ? id : plural;
  return message.replace(PLACEHOLDER, (_, name?: string) => (name === undefined ? "%" : values.get(name)!));
}
