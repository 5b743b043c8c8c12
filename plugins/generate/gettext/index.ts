// GNU gettext catalogs in locales/, compiled to one typed module.
import type { Plugin } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";
import { genDirOf, generatorTask } from "../../shared/generators/sources.js";
import { findCatalogsAndTemplates, isTemplate } from "../../shared/locales/catalog-files.js";
import { GETTEXT_DOMAIN } from "../../shared/settings.js";
import type { GettextSettings } from "./settings.js";

export const gettext: Plugin = {
  name: "gettext",
  setup(api) {
    const settings: GettextSettings = {
      domain: api.setting({
        ...GETTEXT_DOMAIN,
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
