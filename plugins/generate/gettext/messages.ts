// The messages that an application uses, for i18n-extract and i18n-check.
import type { App, Build } from "../../../core/api/index.js";
import { isWithin } from "../../../core/base/paths.js";
import { genDirOf } from "../../shared/generators/sources.js";
import { templateMessages } from "../dtl/exports.js";
import { findCalls } from "./calls.js";
import type { GettextSettings } from "./index.js";

export interface Message {
  readonly id: string;
  readonly plural?: string;
  readonly context?: string;
  /** For the translator. */
  readonly comment?: string;
  /** Without one it is found in any domain, as `translate` finds it, and is extracted to the default one. */
  readonly domain?: string;
  /** From the root. */
  readonly file: string;
  readonly line: number;
}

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
