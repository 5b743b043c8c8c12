// `tsmk i18n-check`: what would show in the source language, or with the wrong placeholders.
import type { App, Build } from "../../../core/api/index.js";
import { ReportedFailure } from "../../../core/kit.js";
import { findCatalogs } from "../../shared/locales/catalog-files.js";
import { fallbacksOf } from "../../shared/templates/fallbacks.js";
import { isTranslated, keyOf, quoted, readCatalog, type Catalog, type Entry } from "./catalog.js";
import { layOut } from "./layout.js";
import type { Message } from "./message.js";
import { appsToSearch, gatherMessages } from "./messages.js";
import { mismatchesOf } from "./placeholders.js";
import type { GettextSettings } from "./settings.js";

interface Finding {
  readonly kind: "missing" | "placeholders";
  readonly locale: string;
  readonly id: string;
  readonly context?: string;
  readonly file: string;
  readonly line: number;
  readonly message: string;
}

type Located = Catalog & { readonly locale: string; readonly domain: string };
type Wanted = Pick<Message, "id" | "context" | "plural" | "domain">;

const nameOf = ({ id, context }: Wanted): string =>
  quoted(id) + (context ? ` in the context ${quoted(context)}` : "");

/** Why an entry does not serve, if it does not. */
function gapIn(entry: Entry, { rule }: Catalog, needsPlural: boolean): string | undefined {
  if (entry.forms.every((form) => form === "")) return "is not translated";
  if (!isTranslated(entry)) return "is marked fuzzy";
  if (entry.plural === undefined)
    return needsPlural ? "is used with a count, but has no plural forms" : undefined;
  const empty = rule.uses.findIndex((uses, index) => uses > 0 && !entry.forms[index]);
  return empty === -1 ? undefined : `lacks msgstr[${empty}]`;
}

function missingIn(locale: string, catalogs: readonly Located[], messages: readonly Message[]): Finding[] {
  const names = fallbacksOf(locale);
  const chain = names.flatMap((name) => catalogs.filter((each) => fallbacksOf(each.locale)[0] === name));
  const own = chain.filter((each) => fallbacksOf(each.locale)[0] === names[0]);
  // An id that is chosen at run time is known only from the catalogs.
  const listed = own.flatMap(({ file, domain, entries }) =>
    [...entries.values()].map((entry): Message => ({ ...entry, file, domain })),
  );
  const findings = new Map<string, Finding>();
  for (const wanted of [...messages, ...listed]) {
    const { id, context, domain } = wanted;
    const gaps = chain.flatMap((catalog) => {
      const entry =
        (domain ?? catalog.domain) === catalog.domain ? catalog.entries.get(keyOf(wanted)) : undefined;
      return entry ? { catalog, entry, gap: gapIn(entry, catalog, wanted.plural !== undefined) } : [];
    });
    if (gaps.some(({ gap }) => gap === undefined)) continue;
    const near = gaps.find(({ catalog }) => own.includes(catalog));
    const { file, line } = near ? { file: near.catalog.file, line: near.entry.line } : wanted;
    const message = `${nameOf(wanted)} ${near?.gap ?? `has no translation for ${locale}`}`;
    const key = JSON.stringify([near?.catalog.domain ?? domain, keyOf(wanted)]);
    if (!findings.has(key)) findings.set(key, { kind: "missing", locale, id, context, file, line, message });
  }
  return [...findings.values()];
}

const mismatchedIn = ({ file, locale, entries, rule }: Located): Finding[] =>
  [...entries.values()].filter(isTranslated).flatMap((entry) =>
    mismatchesOf(entry, rule).map((fault) => {
      const { id, context, line } = entry;
      return { kind: "placeholders", locale, id, context, file, line, message: `${nameOf(entry)}: ${fault}` };
    }),
  );

async function checkApp(
  build: Build,
  app: App,
  paths: readonly string[],
  settings: GettextSettings,
): Promise<Finding[]> {
  const { files, defaultDomain } = layOut(app, paths, settings.domain.get(app));
  const catalogs: Located[] = [];
  for (const { file, locale, domain } of files)
    catalogs.push({ ...(await readCatalog(file)), locale: locale!, domain });
  const messages = await gatherMessages(build, app, settings, defaultDomain);
  const languageOf = (locale: string): string | undefined => fallbacksOf(locale).at(-1);
  // A catalog in the sources' own language holds only what differs from them.
  const foreign = catalogs.filter(
    ({ locale }) => languageOf(locale) !== languageOf(settings.sourceLocale.get(app)),
  );
  const locales = new Map(foreign.map(({ locale }) => [fallbacksOf(locale)[0], locale]));
  return [
    ...[...locales.values()].flatMap((locale) => missingIn(locale, catalogs, messages)),
    ...catalogs.flatMap(mismatchedIn),
  ];
}

export async function check(build: Build, settings: GettextSettings): Promise<void> {
  const apps = appsToSearch(build);
  const found = [...(await findCatalogs(build))].filter(([app]) => apps.includes(app));
  if (found.length === 0) build.warn("there is no catalog to check. Start one as locales/LANG.po.");
  let findings: Finding[] = [];
  for (const [app, paths] of found) findings = findings.concat(await checkApp(build, app, paths, settings));
  findings.sort((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1));
  if (findings.length === 0) return build.result([], "");
  build.result(findings, findings.map(({ file, line, message }) => `${file}:${line}: ${message}`).join("\n"));
  const missing = findings.filter(({ kind }) => kind === "missing").length;
  build.error(`i18n-check: ${missing} missing, ${findings.length - missing} with mismatched placeholders.`);
  throw new ReportedFailure();
}
