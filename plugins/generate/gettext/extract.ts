// `tsmk i18n-extract`: one .pot for each domain.
import { readFileSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { SourceError, foldedName, isFile, joinPath, replaceFile } from "../../../core/kit.js";
import { findCatalogsAndTemplates, localesOf } from "../../shared/locales/catalog-files.js";
import { keyOf, quoted } from "./catalog.js";
import { layOut } from "./layout.js";
import { load, type PoBlock } from "./libraries.js";
import type { Message } from "./message.js";
import { appsToSearch, gatherMessages } from "./messages.js";
import type { GettextSettings } from "./settings.js";

/** `uses` are all of one id and context. */
function blockOf(app: App, uses: readonly Message[]): PoBlock {
  const counted = uses.find(({ plural }) => plural !== undefined);
  const other = uses.find(({ plural }) => plural !== undefined && plural !== counted?.plural);
  if (counted !== undefined && other !== undefined) {
    const cause = `${quoted(other.id)} has the plural ${quoted(other.plural!)} here, and ${quoted(counted.plural!)} at ${counted.file}:${counted.line}`;
    throw new SourceError(other.file, other.line, 1, `${cause}. Make them the same, or give one a context.`);
  }
  const lines = (texts: readonly string[]): string => [...new Set(texts)].join("\n");
  return {
    msgid: uses[0]!.id,
    msgctxt: uses[0]!.context,
    msgid_plural: counted?.plural,
    msgstr: counted === undefined ? [""] : ["", ""],
    comments: {
      reference: lines(uses.map(({ file, line }) => `${posix.relative(app.dir, file)}:${line}`)),
      extracted: lines(uses.flatMap(({ comment }) => comment ?? [])),
    },
  };
}

/** It has no date, so that the same sources give the same bytes. */
async function templateOf(app: App, messages: readonly Message[]): Promise<Buffer> {
  const uses = new Map<string, Message[]>();
  for (const message of messages) {
    const key = keyOf(message);
    (uses.get(key) ?? uses.set(key, []).get(key)!).push(message);
  }
  // Under keys of no meaning, which keep the order of the sources whatever the ids are.
  const blocks = [...uses.values()].map((group, index) => [`entry ${index}`, blockOf(app, group)] as const);
  return (await load("gettext-parser")).po.compile({
    charset: "utf-8",
    headers: {
      "Project-Id-Version": app.name,
      "MIME-Version": "1.0",
      "Content-Type": "text/plain; charset=UTF-8",
      "Content-Transfer-Encoding": "8bit",
      "X-Generator": "tsmk",
    },
    translations: { "": Object.fromEntries(blocks) },
  });
}

/** Each domain becomes a file. */
function refuseClashes(messages: readonly Message[], defaultDomain: string): void {
  const spellings = new Map<string, string>();
  for (const { domain = defaultDomain, file, line } of messages) {
    const rival = spellings.get(foldedName(domain)) ?? domain;
    if (rival !== domain) {
      const cause = `the domains ${quoted(domain)} and ${quoted(rival)} are one file where case does not count`;
      throw new SourceError(file, line, 1, `${cause}. Spell them alike, or rename one.`);
    }
    spellings.set(foldedName(domain), domain);
  }
}

export async function extract(build: Build, settings: GettextSettings): Promise<void> {
  const found = await findCatalogsAndTemplates(build);
  let isEmpty = true;
  for (const app of appsToSearch(build)) {
    const { files, defaultDomain } = layOut(app, found.get(app) ?? [], settings.domain.get(app));
    const messages = await gatherMessages(build, app, settings, defaultDomain);
    refuseClashes(messages, defaultDomain);
    isEmpty &&= messages.length === 0;
    // A template of tsmk's whose last message has gone is emptied. One from another tool is not.
    const earlier = files.filter(
      ({ file, locale }) => locale === undefined && readFileSync(file).includes('"X-Generator: tsmk\\n"'),
    );
    for (const domain of new Set([...messages, ...earlier].map((each) => each.domain ?? defaultDomain))) {
      const file = joinPath(localesOf(app), `${domain}.pot`);
      const own = messages.filter((message) => (message.domain ?? defaultDomain) === domain);
      const bytes = await templateOf(app, own);
      if (isFile(file) && bytes.equals(readFileSync(file))) continue;
      await build.act("POT", file, async () => {
        await build.lock();
        replaceFile(isFile(file) ? realpathSync(file) : file, bytes);
      });
    }
  }
  if (isEmpty)
    build.warn('no messages found. Mark texts as in gettext(locale, "Hello"), or set GETTEXT_SOURCES.');
}
