// Django templates, compiled to TypeScript.
import type { Plugin } from "../../../core/api/index.js";
import { DTL_PATH } from "../../shared/settings.js";
import { findTemplates, type DtlSettings } from "./settings.js";

export const dtl: Plugin = {
  name: "dtl",
  setup(api) {
    const shared = { targets: ["generate"], perApp: true };
    const text = { ...shared, type: "string" } as const;
    const values = { ...shared, type: "object", default: {} } as const;
    api.setting({ ...text, ...DTL_PATH, default: "templates", help: "The folder of Django templates" });
    const settings: DtlSettings = {
      fullPath: api.setting({
        ...shared,
        name: "dtlFullPath",
        type: "boolean",
        default: false,
        help: "Put a template's folders in its module's name",
      }),
      prefix: api.setting({
        ...text,
        name: "dtlPrefix",
        default: "",
        help: "What starts the name of a template's module",
      }),
      suffix: api.setting({ ...text, name: "dtlSuffix", default: "_dtl", help: "What ends it" }),
      libraries: api.setting({
        ...text,
        name: "dtlLibraries",
        default: "src/templatetags",
        help: "The folder of the modules that templates load",
      }),
      builtins: api.setting({
        ...shared,
        name: "dtlBuiltins",
        type: "list",
        default: [],
        help: "Those of them that need no load tag",
      }),
      defaults: api.setting({
        ...values,
        name: "dtlDefaults",
        help: "Values for the variables that a template is not given",
      }),
      constants: api.setting({
        ...values,
        name: "dtlConstants",
        help: "Values that are fixed when templates are compiled",
      }),
    };
    api.tasks({
      name: "dtl",
      target: "generate",
      async list(build) {
        const found = await findTemplates(build);
        return found.size === 0 ? [] : (await import("./tasks.js")).templateTasks(build, settings, found);
      },
    });
  },
};
