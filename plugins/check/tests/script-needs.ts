// Which applications are built before the project's own test scripts, so that those read nothing stale.
import type { App, Build, Project } from "../../../core/api/index.js";
import { survey, taskNamesOf, type Survey } from "../../build/compile/exports.js";
import { appAt } from "../../shared/apps.js";
import { runnableEntries } from "../../shared/builds/entries.js";
import { withNeeded } from "../../shared/closure.js";
import { readUncheckedText } from "../../shared/generators/source-text.js";
import { isBuildFirst } from "../../shared/scripts/commands.js";
import type { Sequence } from "../../shared/scripts/job.js";

const NAMES_OUTPUT = /\b(dist|\.next|\.output)\b|(^|[\s/"'`])(build|out)\//;

export const asksForBuild = ({ items }: Sequence): boolean => items.some(isBuildFirst);

/** A bundled application that nothing can import, and whose results no test names. Its build may take minutes. */
function isUnread(
  project: Project,
  { scripts }: Survey,
  app: App,
  commands: readonly string[],
  lookalikes: readonly string[],
): boolean {
  const buildMethod = scripts.find((each) => each.app === app)?.buildMethod;
  if (buildMethod === undefined || buildMethod.covers !== undefined || project.configFiles.length > 0)
    return false;
  const isNeeded = project.apps.some((other) => project.localDeps(other).some((dep) => dep.app === app));
  if (isNeeded || runnableEntries(app.manifest).length > 0) return false;
  const own = lookalikes.filter((path) => appAt(project.apps, path) === app);
  const texts = [...commands, ...own.map((path) => readUncheckedText(path))];
  return own.length > 0 && !texts.some((text) => NAMES_OUTPUT.test(text));
}

export async function appsToBuildFor(
  build: Build,
  sequences: readonly Sequence[],
  lookalikes: readonly string[],
): Promise<App[]> {
  const { project } = build;
  const found = await survey(build, []);
  const ownersOf = ({ app }: Sequence): App[] =>
    app.dir === "." ? [app, ...lookalikes.flatMap((path) => appAt(project.apps, path) ?? [])] : [app];
  const commands = sequences.flatMap(({ items }) =>
    items.flatMap(({ leaves }) => leaves.map(({ text }) => text)),
  );
  const askedFor = sequences.filter(asksForBuild).map(({ app }) => app);
  const tested = [...new Set(sequences.flatMap(ownersOf))];
  const apps = withNeeded(project, tested).filter(
    (app) => askedFor.includes(app) || !isUnread(project, found, app, commands, lookalikes),
  );
  // A runner at the root may reach any library, by an alias or through the root's node_modules.
  const libraries =
    tested.includes(project.apps[0]!) && project.selectedApps() === undefined
      ? project.apps.filter(({ manifest }) => runnableEntries(manifest).length > 0)
      : [];
  return [...new Set([...apps, ...libraries])].filter((app) => taskNamesOf(found, app).length > 0);
}
