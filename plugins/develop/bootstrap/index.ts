// Starting a project, an application or a file from a template.
import type { Build, Plugin, Target } from "../../../core/api/index.js";
import { SP } from "../../shared/settings.js";
import { TEMPLATES } from "./catalog.js";

export const bootstrap: Plugin = {
  name: "bootstrap",
  setup(api) {
    const spaces = api.setting({
      ...SP,
      default: 2,
      help: "Spaces per indentation level in generated files; 0 for tabs",
      targets: ["bootstrap", "bootstrap-lib", "bootstrap-web", "bootstrap-rel", "new-app", "new-lib", "new"],
    });
    const folders = api.setting({
      name: "newTemplates",
      type: "object",
      default: {},
      help: "The project's own templates for new, each a folder",
      targets: ["new", "list-templates"],
    });
    const declare = (
      target: Target,
      work: (steps: typeof import("./steps.js"), build: Build) => unknown,
    ): void =>
      api.target({
        ...target,
        changesProject: true,
        handlesDryRun: true,
        async run(build) {
          // Each round of a watch makes the whole command line, as in `tsmk bootstrap-web dev`.
          const key = `bootstrap: ${target.name}`;
          if (build.kept?.has(key)) return;
          await work(await import("./steps.js"), build);
          build.kept?.set(key, true);
        },
      });

    declare({ name: "bootstrap", help: "Start an application in this folder" }, (steps, build) =>
      steps.startProject(build, "app", spaces),
    );
    declare({ name: "bootstrap-lib", help: "Start a library in this folder" }, (steps, build) =>
      steps.startProject(build, "lib", spaces),
    );
    declare(
      { name: "bootstrap-web", help: "Start a web application and its release in this folder", yields: true },
      async (_, build) => (await import("./web.js")).startWeb(build, spaces),
    );
    declare({ name: "bootstrap-rel", help: "Add a release's config to this project" }, (steps, build) =>
      steps.addRelease(build, spaces.get()),
    );
    const named = { arguments: { in: "Its name" }, namesNewApp: true };
    declare({ name: "new-app", help: "Add an application under apps/", ...named }, (steps, build) =>
      steps.addApp(build, "app", spaces.get()),
    );
    declare({ name: "new-lib", help: "Add a library under apps/", ...named }, (steps, build) =>
      steps.addApp(build, "lib", spaces.get()),
    );
    const templated = {
      t: "The template",
      n: "The name of the new file",
      in: "The application to add it to",
    };
    declare({ name: "new", help: "Add a file from a template", arguments: templated }, (steps, build) =>
      steps.addFromTemplate(build, folders, spaces.get()),
    );
    api.target({
      name: "list-templates",
      help: "List the templates for new",
      handlesDryRun: true,
      run: async (build) => (await import("./folder-templates.js")).listTemplates(build, folders),
    });

    for (const [name, template] of Object.entries(TEMPLATES)) {
      api.template({
        ...template,
        name,
        yields: true,
        files: async (given, app) => (await import("./render.js")).render([name], given, { app }),
      });
    }
  },
};
