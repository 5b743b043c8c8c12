// The tasks for grammars.
import type { App, Build } from "../../../core/api/index.js";
import type { Generation, Sources } from "../../shared/generators/format.js";
import { outputOf, planGeneration, type Format } from "../../shared/generators/generation.js";

/** It may join several files into one grammar, or use plugins, so that a file alone need not be valid. */
const runsPeggyItself = ({ manifest }: App): boolean =>
  /(?<!\.)\bpeggy\b/.test(JSON.stringify(manifest.scripts ?? {}));

const PEGGY: Format = {
  name: "peggy",
  label: "PEGGY",
  folder: "src",
  endings: [".peggy", "_peggy.ts"],
  tools: ["peggy"],
  findSignature: async (app) => ({ "whether a script runs Peggy": runsPeggyItself(app) }),
  async translate(orders, translation) {
    const { build, app } = translation;
    const { translate } = await import("./translate.js");
    return translate(orders, translation, {
      outputOf: (source) => outputOf(build, app, PEGGY, source),
      isLenient: runsPeggyItself(app),
    });
  },
};

export const plan = (build: Build, sources: Sources): Promise<Generation> =>
  planGeneration(build, PEGGY, sources);
