// The coverage of one run of tests, from V8's raw data to the reports.
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import { digestOf } from "../../../core/kit.js";
import { loadC8, type CoverageMap } from "./c8.js";
import { writeMeasured } from "./measured.js";

export interface Recording {
  /** Where V8 is to write for the tests of this application and kind. */
  folderFor(file: { readonly app: App; readonly kind: string }): string;
  /** Writes the reports. The threshold holds only for a run that `isWhole`. */
  finish(isWhole: boolean): Promise<void>;
  /** Deletes the raw data. Call it in the end, however the run went. */
  close(): void;
}

export async function startRecording(build: Build): Promise<Recording> {
  const c8 = await loadC8(build);
  // Tests run without the project's lock, so another run must not find this one's data.
  const raw = realpathSync(mkdtempSync(join(tmpdir(), "tsmk-tests-coverage-")));
  const keys = new Set<string>();
  return {
    folderFor({ app, kind }) {
      const key = `${kind}-${digestOf(app.dir)}`;
      keys.add(key);
      mkdirSync(join(raw, key), { recursive: true });
      return join(raw, key);
    },
    async finish(isWhole) {
      const maps = new Map<string, CoverageMap>();
      for (const key of keys) maps.set(key, await c8.read(join(raw, key)));
      await build.lock();
      writeMeasured(maps);
      await (await import("./report.js")).report(build, isWhole);
    },
    close: () => rmSync(raw, { recursive: true, force: true }),
  };
}
