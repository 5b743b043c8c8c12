// GNU gettext catalogs in locales/, compiled to one typed module.
import type { App, Build, Plugin, Setting } from "../../core/api/index.js";
import { joinPath } from "../../core/paths.js";
import { findGeneratorSources, genDirOf, generatorTask } from "../shared/generators/sources.js";

export interface GettextSettings {
  readonly domain: Setting<string>;
  readonly sourceLocale: Setting<string>;
  readonly sources: Setting<readonly string[]>;
}

/** LANG.po, LANG/[LC_MESSAGES/]DOMAIN.po or DOMAIN.pot. */
const CATALOG_OR_TEMPLATE =
  /^(?:[a-z]{2,3}(?:[_-][a-z\d]+)*(?:\.[\w-]+)?(?:@\w+)?(?:\/(?:LC_MESSAGES\/)?[^/]+)?\.po|[^/]+\.pot)$/i;

export const localesOf = (app: App): string => joinPath(app.dir, "locales");
export const isTemplate = (file: string): boolean => /\.pot$/i.test(file);

/** By application, its .po and .pot files. */
export const findCatalogsAndTemplates = (build: Build): Promise<Map<App, string[]>> =>
  findGeneratorSources(build, "gettext", localesOf, CATALOG_OR_TEMPLATE);

/** By application, its .po files. Each of these applications gets GEN_DIR/i18n.ts. */
export async function findCatalogs(build: Build): Promise<Map<App, string[]>> {
  if (build.declared.setting("gettextDomain") === undefined) return new Map();
  const found = [...(await findCatalogsAndTemplates(build))];
  return new Map(
    found
      .map(([app, files]) => [app, files.filter((file) => !isTemplate(file))] as const)
      .filter(([, files]) => files.length > 0),
  );
}

export const gettext: Plugin = {
  name: "gettext",
  setup(api) {
    const settings: GettextSettings = {
      domain: api.setting({
        name: "gettextDomain",
        type: "string",
        default: "",
        help: "The default domain, if not messages or else the first by name",
        targets: ["generate", "i18n-extract", "i18n-check"],
        perApp: true,
      }),
      sourceLocale: api.setting({
        name: "gettextSourceLocale",
        type: "string",
        default: "en",
        help: "The locale that the source texts are written in",
        targets: ["generate", "i18n-check"],
        perApp: true,
      }),
      sources: api.setting({
        name: "gettextSources",
        type: "list",
        default: ["src/**"],
        help: "Globs for the modules that hold messages",
        targets: ["i18n-extract", "i18n-check"],
        perApp: true,
      }),
    };

    api.tasks({
      name: "gettext",
      target: "generate",
      list: async (build) =>
        [...(await findCatalogsAndTemplates(build))]
          .filter(([, files]) => !files.every(isTemplate))
          .map(([app, files]) => {
            const output = joinPath(genDirOf(build, app), "i18n.ts");
            const choices = {
              domain: settings.domain.get(app),
              sourceLocale: settings.sourceLocale.get(app),
            };
            return generatorTask(app, {
              label: "PO",
              inputs: files,
              outputs: [output],
              signature: { "its settings": choices },
              run: async () => (await import("./generate.js")).generate(app, files, output, choices),
            });
          }),
    });
    api.target({
      name: "i18n-extract",
      help: "Write the messages of the sources and templates to locales/DOMAIN.pot",
      handlesDryRun: true,
      changesProject: true,
      run: async (build) => (await import("./extract.js")).extract(build, settings),
    });
    api.target({
      name: "i18n-check",
      help: "Report missing translations and mismatched placeholders",
      run: async (build) => (await import("./check.js")).check(build, settings),
    });
  },
};
