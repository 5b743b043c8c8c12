// The parts of c8, and of the Istanbul libraries under it, that are used here.
import { createRequire } from "node:module";
import type { Build } from "../../../core/api/index.js";
import { MIRRORS } from "../../shared/test-names.js";
import { provideTool } from "../../shared/tools/provide.js";

export interface FileCoverage {
  readonly path: string;
  readonly [field: string]: unknown;
}

export interface CoverageMap {
  files(): string[];
  fileCoverageFor(path: string): { toJSON(): FileCoverage };
  addFileCoverage(coverage: FileCoverage): void;
  getCoverageSummary(): {
    readonly lines: { readonly total: number; readonly covered: number; readonly pct: number };
  };
}

export interface C8 {
  /** From a folder of V8's own data. */
  read(folder: string): Promise<CoverageMap>;
  emptyMap(): CoverageMap;
  write(map: CoverageMap, dir: string, format: string, options: object): void;
}

export async function loadC8(build: Build): Promise<C8> {
  const require = createRequire(`${await provideTool(build, "c8")}/package.json`);
  const { Report } = require("./index.js") as {
    Report(options: object): { getCoverageMapFromAllCoverageFiles(): Promise<CoverageMap> };
  };
  const { createCoverageMap } = require("istanbul-lib-coverage") as { createCoverageMap(): CoverageMap };
  const { createContext } = require("istanbul-lib-report") as { createContext(options: object): unknown };
  const reports = require("istanbul-reports") as {
    create(format: string, options: object): { execute(context: unknown): void };
  };
  const everything = {
    exclude: ["**/node_modules/**", `!**/${MIRRORS}/**`],
    allowExternal: true,
    excludeNodeModules: false,
    omitRelative: true,
    resolve: "",
    reporter: [],
  };
  return {
    read: (tempDirectory) => Report({ ...everything, tempDirectory }).getCoverageMapFromAllCoverageFiles(),
    emptyMap: () => createCoverageMap(),
    write: (coverageMap, dir, format, options) =>
      reports.create(format, options).execute(createContext({ coverageMap, dir })),
  };
}
