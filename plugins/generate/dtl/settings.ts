// The settings of the dtl plugin, and the templates that they lead to.
import type { App, Build, Setting } from "../../../core/api/index.js";
import { folderIn } from "../../shared/generators/sources.js";
import { findGeneratorSources } from "../../shared/generators/wanted-sources.js";
import { DTL_PATH } from "../../shared/settings.js";

type Values = Setting<Readonly<Record<string, unknown>>>;

export interface DtlSettings {
  readonly fullPath: Setting<boolean>;
  readonly prefix: Setting<string>;
  readonly suffix: Setting<string>;
  readonly libraries: Setting<string>;
  readonly builtins: Setting<readonly string[]>;
  readonly defaults: Values;
  readonly constants: Values;
}

export const templateFolderOf = ({ declared }: Build, app: App): string =>
  folderIn(app, declared.setting(DTL_PATH)!.get(app), "DTL_PATH");

export async function findTemplates(build: Build): Promise<Map<App, string[]>> {
  if (build.declared.setting(DTL_PATH) === undefined) return new Map();
  return findGeneratorSources(build, "dtl", (app) => templateFolderOf(build, app), /\.dtl$/);
}
