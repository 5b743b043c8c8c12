// `tsmk escript`: the application and its dependencies as one executable file.
import type { Plugin } from "../../../core/api/index.js";

export const escript: Plugin = {
  name: "escript",
  setup(api) {
    const shared = { targets: ["escript"], perApp: true };
    const text = { ...shared, type: "string", default: "" } as const;
    const list = { ...shared, type: "list", default: [] } as const;
    const settings = {
      name: api.setting({ ...text, name: "escriptName", help: "The escript's name, if not the package's" }),
      file: api.setting({ ...text, name: "escriptFile", help: "The escript's path, if not its name" }),
      main: api.setting({
        ...text,
        name: "escriptMain",
        help: "Its main module, if not the one that package.json names",
      }),
      shebang: api.setting({
        ...text,
        name: "escriptShebang",
        help: "Its first line, if not #!/usr/bin/env node",
      }),
      nodeArgs: api.setting({ ...list, name: "escriptNodeArgs", help: "Options for its Node" }),
      files: api.setting({
        ...list,
        name: "escriptFiles",
        help: "Files, folders and globs to embed, beside priv/",
      }),
      external: api.setting({
        ...list,
        name: "escriptExternal",
        help: "Packages to leave out, which have to be installed beside it",
      }),
    };
    api.target({
      name: "escript",
      help: "Bundle the application into one executable file",
      needs: ["app"],
      yields: true,
    });
    api.tasks({
      name: "escript",
      target: "escript",
      after: ["app"],
      list: async (build) => (await import("./task.js")).escriptTasks(build, settings),
      // One that was built for another application or under another name stays.
      find: (name) => (name.startsWith("escript:") ? { name, label: "ESCRIPT" } : undefined),
    });
  },
};
