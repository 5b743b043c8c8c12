// Starting a project, an application or a file from a template.
import type { Build, Plugin, Target } from "../../core/api/index.js";

const TEMPLATES = {
  module: "A module with one exported function",
  plugin: "A tsmk plugin with one target",
  suite: "A suite with one group and one case",
  unit: "A file of unit tests",
  prop: "A module with one fast-check property",
};

export const bootstrap: Plugin = {
  name: "bootstrap",
  setup(api) {
    const spaces = api.setting({
      name: "sp",
      type: "integer",
      default: 2,
      help: "Spaces per indentation level in generated files; 0 for tabs",
      targets: ["bootstrap", "bootstrap-lib", "bootstrap-rel", "new-app", "new-lib", "new"],
    });
    const declare = (
      target: Target,
      work: (steps: typeof import("./steps.js"), build: Build) => unknown,
    ): void =>
      api.target({
        ...target,
        changesProject: true,
        handlesDryRun: true,
        run: async (build) => work(await import("./steps.js"), build),
      });

    declare({ name: "bootstrap", help: "Start an application in this folder" }, (steps, build) =>
      steps.startProject(build, "app", spaces),
    );
    declare({ name: "bootstrap-lib", help: "Start a library in this folder" }, (steps, build) =>
      steps.startProject(build, "lib", spaces),
    );
    declare({ name: "bootstrap-rel", help: "Add a release's config to this project" }, (steps, build) =>
      steps.addRelease(build, spaces.get()),
    );
    const named = { in: "Its name" };
    declare({ name: "new-app", help: "Add an application under apps/", arguments: named }, (steps, build) =>
      steps.addApp(build, "app", spaces.get()),
    );
    declare({ name: "new-lib", help: "Add a library under apps/", arguments: named }, (steps, build) =>
      steps.addApp(build, "lib", spaces.get()),
    );
    const templated = {
      t: "The template",
      n: "The name of the new file",
      in: "The application to add it to",
    };
    declare({ name: "new", help: "Add a file from a template", arguments: templated }, (steps, build) =>
      steps.addFromTemplate(build, spaces.get()),
    );
    api.target({
      name: "list-templates",
      help: "List the templates for new",
      handlesDryRun: true,
      run({ declared, log }) {
        for (const { name, help } of declared.templates.values()) log(`${name.padEnd(16)} ${help}`);
      },
    });

    for (const [name, help] of Object.entries(TEMPLATES)) {
      api.template({
        name,
        help,
        files: async (given) => (await import("./render.js")).render([name], given),
      });
    }
  },
};
