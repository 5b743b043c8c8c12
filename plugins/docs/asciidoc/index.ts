// The guide in doc/src/guide/ and the manual pages in doc/src/manual/.
import type { Build, Plugin } from "../../../core/api/index.js";
import { isFolder, isWithin, joinPath } from "../../../core/kit.js";

const [GUIDE, MANUAL] = ["asciidoc-guide", "asciidoc-manual"];

/** Keeps `docs` cheap for a project that has neither. */
const hasSources = ({ project }: Build, outputs: readonly string[]): boolean =>
  project.apps
    .map(({ dir }) => joinPath(dir, "doc/src"))
    .some((folder) => isFolder(folder) || outputs.some((output) => isWithin(folder, output)));

export const asciidoc: Plugin = {
  name: "asciidoc",
  setup(api) {
    const pdf = api.setting({
      name: "guidePdf",
      type: "string",
      default: "auto",
      help: "What makes the guide's PDF: an asciidoctor-pdf, a Chromium, or none",
      targets: [GUIDE, "asciidoc", "docs"],
      perApp: true,
    });
    const installing = { targets: ["install-docs"], exported: true };
    const places = {
      path: api.setting({
        ...installing,
        name: "manInstallPath",
        type: "string",
        default: "/usr/local/share/man",
        help: "The folder that holds man1, man3 and so on",
      }),
      sections: api.setting({
        ...installing,
        name: "manSections",
        type: "list",
        default: [],
        help: "The sections to install, if not all",
      }),
      stage: api.setting({
        ...installing,
        name: "destdir",
        type: "string",
        default: "",
        help: "A staging folder to put before MAN_INSTALL_PATH",
      }),
    };
    const yields = true;
    api.target({ yields, name: "asciidoc", help: "Make the guide and the manual", needs: [GUIDE, MANUAL] });
    api.target({ yields, name: GUIDE, help: "Turn doc/src/guide/ into doc/html/ and doc/guide.pdf" });
    api.target({ yields, name: MANUAL, help: "Turn doc/src/manual/ into manual pages in doc/manN/" });
    api.target({
      yields,
      name: "install-docs",
      help: "Install the manual pages",
      needs: [MANUAL],
      handlesDryRun: true,
      run: async (build) => (await import("./install.js")).installManual(build, places),
    });
    api.tasks({
      name: GUIDE,
      target: GUIDE,
      after: [],
      list: async (build, outputs) =>
        hasSources(build, outputs) ? (await import("./tasks.js")).guideTasks(build, outputs, pdf) : [],
    });
    api.tasks({
      name: MANUAL,
      target: MANUAL,
      after: [],
      list: async (build, outputs) =>
        hasSources(build, outputs) ? (await import("./tasks.js")).manualTasks(build, outputs) : [],
    });
    api.hook("docs", GUIDE);
    api.hook("docs", MANUAL);
  },
};
