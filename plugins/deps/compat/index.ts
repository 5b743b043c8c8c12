// `tsmk compat`: writes into tsconfig.json and package.json what plain npm and `tsc -b` need to build the project.
import type { Build, Plugin } from "../../../core/api/index.js";
import {
  DEP_BUILDS,
  DEP_PLUGINS,
  HOOKS,
  PATCHES,
  RULES,
  TSC_EXCLUDE,
  TSC_OPTS,
} from "../../shared/settings.js";

async function run(build: Build): Promise<void> {
  const [{ Edits }, { addReferences }, { addDependencies }] = await Promise.all([
    import("./edits.js"),
    import("./references.js"),
    import("./manifests.js"),
  ]);
  const edits = new Edits();
  const cannot = (what: string): void => build.warn(`plain npm and tsc -b cannot express ${what}.`);
  // All is worked out first, so that an error leaves every file as it was.
  await addDependencies(build, edits, cannot);
  await addReferences(build, edits, cannot);
  for (const key of [RULES, HOOKS, DEP_PLUGINS, PATCHES, DEP_BUILDS, TSC_OPTS, TSC_EXCLUDE]) {
    for (const { value, source } of build.declared.setting(key)?.inConfigs() ?? [])
      if (Object.keys(value).length > 0) cannot(`the ${key.name} of ${source.file}`);
  }
  await edits.save(build);
}

export const compat: Plugin = {
  name: "compat",
  setup(api) {
    api.target({
      name: "compat",
      help: "Write what plain npm and tsc -b need to build the project",
      handlesDryRun: true,
      changesProject: true,
      run,
    });
  },
};
