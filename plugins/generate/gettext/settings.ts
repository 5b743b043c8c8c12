// The settings of the gettext plugin.
import type { Setting } from "../../../core/api/index.js";

export interface GettextSettings {
  readonly domain: Setting<string>;
  readonly sourceLocale: Setting<string>;
  readonly sources: Setting<readonly string[]>;
}
