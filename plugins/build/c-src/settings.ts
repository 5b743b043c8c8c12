// What the files of this plugin are told: its settings, and the sources that were found.
import type { App, Setting } from "../../../core/api/index.js";

export type Words = Setting<readonly string[]>;

export interface CSettings {
  readonly words: Readonly<Record<"CC" | "CXX" | "CFLAGS" | "CXXFLAGS" | "LDFLAGS" | "LDLIBS", Words>>;
  readonly output: Setting<string>;
  readonly type: Setting<string>;
  /** From the root. */
  folderOf(app: App): string;
}

/** By application, the sources and build files in its folder. */
export type Found = ReadonlyMap<App, readonly string[]>;
