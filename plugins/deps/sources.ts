// The config's `deps`: each is fetched into deps/NAME by the fetch method that it names.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Build, Setting, Task } from "../../core/api/index.js";
import { UsageError, suggest } from "../../core/errors.js";
import { splitWords } from "../../core/text.js";

export function sourceTasks(build: Build, setting: Setting<Readonly<Record<string, unknown>>>): Task[] {
  const { fetchMethods } = build.declared;
  return setting.inConfigs().flatMap(({ value, source }) =>
    Object.entries(value).map(([name, spec]): Task => {
      const origin = `${source.file}: deps.${name}`;
      if (!/^(@\w[\w.-]*\/)?\w[\w.-]*$/.test(name))
        throw new UsageError(`${origin} needs a package's name as its key.`);
      if (typeof spec !== "string") throw new UsageError(`${origin} must be a string: "METHOD ARGUMENTS".`);
      const [methodName = "", ...args] = splitWords(spec);
      const method = fetchMethods.get(methodName);
      if (method === undefined) {
        const hint = suggest(methodName, fetchMethods.keys(), "Add a plugin that declares it.");
        throw new UsageError(`${origin}: no fetch method "${methodName}".${hint}`);
      }
      const folder = `deps/${name}`;
      return {
        name: folder,
        label: "DEP",
        subject: name,
        origin,
        outputs: [folder],
        signature: { "its source": spec },
        async run({ exec, log, onInterrupt }) {
          const destination = join(build.project.root, folder);
          mkdirSync(destination, { recursive: true });
          await method.fetch({ name, args, destination, exec, log, onInterrupt });
        },
      };
    }),
  );
}
