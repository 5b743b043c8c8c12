import { fallbacksOf } from "../../../shared/templates/fallbacks.js";

// #region What the catalogs hold
export type Locale = "en";
type DefaultDomain = "messages";
interface Domains {
  messages: { ids: string; plurals: Record<string, string>; contexts: Record<string, Texts> };
}
export const sourceLocale: Locale = "en";
export const locales: readonly Locale[] = [];
export const domains: readonly Domain[] = ["messages"];
const catalogs: readonly Catalog[] = [];
// #endregion

interface Texts {
  ids: string;
  plurals: object;
}

export type Domain = keyof Domains;
/** An id that `gettext` takes. */
export type Id<D extends Domain = DefaultDomain> = Domains[D]["ids"];
export type Context<D extends Domain = DefaultDomain> = keyof Domains[D]["contexts"] & string;
type InContext<D extends Domain, C extends Context<D>> = Domains[D]["contexts"][C] extends infer T extends
  Texts
  ? T
  : never;
type Singular<T extends Texts> = keyof T["plurals"] & string;
type Plural<T extends Texts, One extends Singular<T>> = T["plurals"][One] & string;

interface Catalog {
  readonly locale: string;
  readonly domain: string;
  readonly rule: (n: number) => number;
  readonly forms: number;
  /** Each is a key and then its forms. */
  readonly entries: readonly (readonly string[])[];
  byKey?: Map<string, readonly string[]>;
}

const MAX_REMEMBERED = 500;
const chains = new Map<string, readonly Catalog[]>();

/** The catalogs of every domain that serve a locale, the nearest first. */
function chainOf(locale: string): readonly Catalog[] {
  let chain = chains.get(locale);
  if (chain === undefined) {
    const found = fallbacksOf(locale).map((name) => catalogs.filter((catalog) => catalog.locale === name));
    chain = ([] as Catalog[]).concat(...found);
    // Locales may come from requests, in any number.
    if (chains.size >= MAX_REMEMBERED) chains.clear();
    chains.set(locale, chain);
  }
  return chain;
}

const wholeOf = (count: number): number =>
  Math.min(Math.floor(Math.abs(count)) || 0, Number.MAX_SAFE_INTEGER);

/** A rule that has no answer gives the first form. */
function formOf({ rule, forms }: Catalog, count: number): number {
  try {
    const form = rule(wholeOf(count));
    return form < forms ? form : 0;
  } catch {
    return 0;
  }
}

function lookUp(
  locale: string,
  domain: string,
  id: string,
  context?: string,
  count?: number,
): string | undefined {
  const key = context ? `${context}\u0004${id}` : id;
  for (const catalog of chainOf(locale)) {
    if (catalog.domain !== domain) continue;
    catalog.byKey ??= new Map(catalog.entries.map((entry) => [entry[0] ?? "", entry] as const));
    const text = catalog.byKey.get(key)?.[count === undefined ? 1 : 1 + formOf(catalog, count)];
    if (text) return text;
  }
  return undefined;
}

const sourceText = (one: string, many: string, count: number): string => (wholeOf(count) === 1 ? one : many);

/** The nearest of `locales` to any text, such as a request's language; else `sourceLocale`. */
export function toLocale(wanted: string): Locale {
  for (const name of fallbacksOf(wanted)) {
    const found = locales.find((locale) => fallbacksOf(locale)[0] === name);
    if (found !== undefined) return found;
  }
  return sourceLocale;
}

/** Without types: looks in the default domain, then in the others. `count` counts only with `plural`. */
export function translate(locale: string, id: string, context?: string, plural?: string, count = 1): string {
  for (const domain of domains) {
    const text = lookUp(locale, domain, id, context, plural === undefined ? undefined : count);
    if (text !== undefined) return text;
  }
  return sourceText(id, plural ?? id, count);
}

const defaultDomain = domains[0] as DefaultDomain;

export function gettext(locale: Locale, id: Id): string {
  return lookUp(locale, defaultDomain, id) ?? id;
}

export function ngettext<One extends Singular<Domains[DefaultDomain]>>(
  locale: Locale,
  one: One,
  many: Plural<Domains[DefaultDomain], One>,
  n: number,
): string {
  return lookUp(locale, defaultDomain, one, undefined, n) ?? sourceText(one, many, n);
}

export function pgettext<C extends Context>(
  locale: Locale,
  context: C,
  id: InContext<DefaultDomain, C>["ids"],
): string {
  return lookUp(locale, defaultDomain, id, context) ?? id;
}

export function npgettext<C extends Context, One extends Singular<InContext<DefaultDomain, C>>>(
  locale: Locale,
  context: C,
  one: One,
  many: Plural<InContext<DefaultDomain, C>, One>,
  n: number,
): string {
  return lookUp(locale, defaultDomain, one, context, n) ?? sourceText(one, many, n);
}

export function dgettext<D extends Domain>(locale: Locale, domain: D, id: Id<D>): string {
  return lookUp(locale, domain, id) ?? id;
}

export function dngettext<D extends Domain, One extends Singular<Domains[D]>>(
  locale: Locale,
  domain: D,
  one: One,
  many: Plural<Domains[D], One>,
  n: number,
): string {
  return lookUp(locale, domain, one, undefined, n) ?? sourceText(one, many, n);
}

export function dpgettext<D extends Domain, C extends Context<D>>(
  locale: Locale,
  domain: D,
  context: C,
  id: InContext<D, C>["ids"],
): string {
  return lookUp(locale, domain, id, context) ?? id;
}

export function dnpgettext<D extends Domain, C extends Context<D>, One extends Singular<InContext<D, C>>>(
  locale: Locale,
  domain: D,
  context: C,
  one: One,
  many: Plural<InContext<D, C>, One>,
  n: number,
): string {
  return lookUp(locale, domain, one, context, n) ?? sourceText(one, many, n);
}
