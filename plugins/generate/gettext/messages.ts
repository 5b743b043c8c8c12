// The messages that an application uses, for i18n-extract and i18n-check.
import type { App, Build } from "../../../core/api/index.js";
import { isWithin } from "../../../core/kit.js";
import { genDirOf } from "../../shared/generators/sources.js";
import { templateMessages } from "../dtl/exports.js";
import { findCalls } from "./calls.js";
import type { Message } from "./message.js";
import type { GettextSettings } from "./settings.js";

const MODULE = /(?<!\.(?:d|test|spec))\.[cm]?[jt]sx?$/;

/** The selected applications, else all those that the project compiles itself. */
export function appsToSearch({ project }: Build): readonly App[] {
  return (
    project.selectedApps() ??
    project.apps.filter(({ buildMethod }) => (buildMethod?.by ?? "compiler") === "compiler")
  );
}

export async function gatherMessages(
  build: Build,
  app: App,
  settings: GettextSettings,
  defaultDomain: string,
): Promise<Message[]> {
  const inner = build.project.apps.filter((other) => other !== app && isWithin(app.dir, other.dir));
  const skipped = [genDirOf(build, app), ...inner.map(({ dir }) => dir)].filter((dir) => dir !== app.dir);
  const modules = (await build.project.glob(settings.sources.get(app), app.dir)).filter(
    (file) => MODULE.test(file) && !skipped.some((folder) => isWithin(folder, file)),
  );
  const messages = await findCalls(modules, defaultDomain);
  // The empty id is the header's.
  return [...messages, ...(await templateMessages(build, app))].filter(({ id }) => id !== "");
}
