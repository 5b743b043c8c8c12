// What the paths in an application's locales/ say: each file's locale and domain.
import { posix } from "node:path";
import type { App } from "../../../core/api/index.js";
import { SourceError, UsageError } from "../../../core/kit.js";
import { isTemplate, localesOf } from "../../shared/locales/catalog-files.js";
import { fallbacksOf } from "../../shared/templates/fallbacks.js";

export interface Placed {
  readonly file: string;
  readonly domain: string;
  /** As its path spells it. A .pot has none. */
  readonly locale: string | undefined;
}

export interface Layout {
  readonly files: readonly Placed[];
  readonly defaultDomain: string;
}

const USUAL_DOMAIN = "messages";

/** A domain becomes the name of a file in locales/. */
export const isDomainName = (name: string): boolean => /^[^./\\\0][^/\\\0]*$/.test(name);

/** `chosenDomain` is the setting, which may be empty. */
export function layOut(app: App, paths: readonly string[], chosenDomain: string): Layout {
  if (chosenDomain !== "" && !isDomainName(chosenDomain))
    throw new UsageError(
      `GETTEXT_DOMAIN: "${chosenDomain}" is no domain. Give a catalog's name, without folder or .po.`,
    );
  const files = paths.map((file): Placed => {
    const [first, ...rest] = posix
      .relative(localesOf(app), file)
      .replace(/\.pot?$/i, "")
      .split("/");
    if (isTemplate(file)) return { file, domain: first!, locale: undefined };
    return { file, domain: rest.at(-1) ?? (chosenDomain || USUAL_DOMAIN), locale: first! };
  });
  const seen = new Map<string, string>();
  const domains = new Set<string>();
  for (const { file, domain, locale } of files) {
    if (locale === undefined) continue;
    const key = `${fallbacksOf(locale)[0]}/${domain}`;
    if (seen.has(key))
      throw new SourceError(
        file,
        1,
        1,
        `${seen.get(key)} has the same locale and domain. Merge the two with msgcat.`,
      );
    seen.set(key, file);
    domains.add(domain);
  }
  const first = domains.has(USUAL_DOMAIN) ? undefined : [...domains].sort()[0];
  return { files, defaultDomain: chosenDomain || (first ?? USUAL_DOMAIN) };
}
