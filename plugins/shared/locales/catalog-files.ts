// Finds the gettext catalogs of each application. Templates use them too.
import type { App, Build } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";
import { findGeneratorSources } from "../generators/wanted-sources.js";
import { GETTEXT_DOMAIN } from "../settings.js";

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
  if (build.declared.setting(GETTEXT_DOMAIN) === undefined) return new Map();
  const found = [...(await findCatalogsAndTemplates(build))];
  return new Map(
    found
      .map(([app, files]) => [app, files.filter((file) => !isTemplate(file))] as const)
      .filter(([, files]) => files.length > 0),
  );
}
