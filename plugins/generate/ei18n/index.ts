// XML translations in locales/, compiled to a typed module and a file of texts that can be replaced.
import type { App, Build, Plugin } from "../../../core/api/index.js";
import { joinPath } from "../../../core/kit.js";
import { genDirOf, generatorTask } from "../../shared/generators/sources.js";
import { findGeneratorSources } from "../../shared/generators/wanted-sources.js";

/** Which of the files are translations. Only their content tells, so the answer is remembered. */
const translationsAmong = ({ project }: Build, app: App, files: readonly string[]): Promise<string[]> =>
  project.remember(
    `translations of ${app.dir}`,
    async (watch) => {
      const { holdsTranslations } = await import("./recognise.js");
      for (const file of files) watch.file(file);
      return files.filter(holdsTranslations);
    },
    files,
  );

export const ei18n: Plugin = {
  name: "ei18n",
  setup(api) {
    api.tasks({
      name: "ei18n",
      target: "generate",
      async list(build) {
        const found = await findGeneratorSources(
          build,
          "ei18n",
          (app) => joinPath(app.dir, "locales"),
          /^[^/]+\.xml$/i,
        );
        const tasks = [];
        for (const [app, candidates] of found) {
          const inputs = await translationsAmong(build, app, candidates);
          if (inputs.length === 0) continue;
          const outputs = [
            joinPath(genDirOf(build, app), "ei18n.ts"),
            joinPath(app.dir, "priv/ei18n.json"),
          ] as const;
          tasks.push(
            generatorTask(app, {
              label: "XML",
              inputs,
              outputs,
              run: async () => (await import("./generate.js")).generate(inputs, ...outputs),
            }),
          );
        }
        return tasks;
      },
    });
  },
};
