// An escript's settings, checked, and its task.
import type { App, Build, Setting, Task } from "../../../core/api/index.js";
import { UsageError, isWithin, joinPath, relativeTo, shellQuote, splitWords } from "../../../core/kit.js";
import { survey } from "../../build/compile/exports.js";
import { leadingApps } from "../../shared/leading-apps.js";
import { ownFile } from "../../shared/own-files.js";
import { posix } from "node:path";

type Settings = Readonly<
  Record<"name" | "file" | "main" | "shebang", Setting<string>> &
    Record<"nodeArgs" | "files" | "external", Setting<readonly string[]>>
>;

/** Linux reads no more of a first line. */
const MAX_FIRST_LINE = 255;

/** Linux hands `env -S` the rest of the line, and macOS only its next word. So quotes count only in a line without spaces. */
function joinForEnv(words: readonly string[]): string {
  if (words.every((word) => shellQuote(word) === word)) return words.join(" ");
  const escaped = (word: string): string =>
    word
      .replaceAll(/["$\\]/g, "\\$&")
      .replaceAll(" ", "\\_")
      .replaceAll("\t", "\\t");
  return words.map((word) => `"${escaped(word)}"`).join("\\_");
}

function firstLineOf(shebang: string, nodeArgs: readonly string[]): string {
  const given = shebang.replace(/^#!/, "").trim();
  const [program = "", ...words] = splitWords(given);
  const [env, ...command] = program.endsWith("/env")
    ? [program, ...words.filter((word) => word !== "-S")]
    : ["/usr/bin/env", program, ...words];
  const line = `#!${nodeArgs.length === 0 ? given : `${env} -S ${joinForEnv([...command, ...nodeArgs])}`}`;
  if (given === "" || /[\n\r\0\u2028\u2029]/.test(given + line) || Buffer.byteLength(line) > MAX_FIRST_LINE)
    throw new UsageError(
      `ESCRIPT_SHEBANG and ESCRIPT_NODE_ARGS must make one line of 3 to ${MAX_FIRST_LINE} bytes. Shorten them.`,
    );
  return line;
}

async function escriptTask(build: Build, settings: Settings, app: App): Promise<Task> {
  const { project } = build;
  const name = settings.file.get(app) || settings.name.get(app) || posix.basename(app.name);
  const file = relativeTo(project.root, posix.isAbsolute(name) ? name : joinPath(app.dir, name));
  const { units } = await survey(build, []);
  const choices = {
    main: settings.main.get(app),
    firstLine: firstLineOf(settings.shebang.get(app) || "/usr/bin/env node", settings.nodeArgs.get(app)),
    files: settings.files.get(app),
    external: settings.external.get(app),
  };
  const embedded = ["priv", ...choices.files].map((path) => joinPath(app.dir, path));
  return {
    name: `escript:${file}`,
    label: "ESCRIPT",
    subject: file,
    origin: "escript",
    app: app.dir,
    findInputs: () => [ownFile("package.json")],
    uses: (output) => embedded.some((place) => isWithin(place, output)),
    signature: {
      "its settings": choices,
      "package.json": app.manifest,
      "where the application is built": units.map(({ config }) => config.options),
    },
    run: async (job) =>
      (await import("./write.js")).writeEscript(build, job, { ...choices, app, units, file }),
  };
}

export function escriptTasks(build: Build, settings: Settings): Promise<Task[]> {
  const apps = leadingApps(build.project);
  return Promise.all(apps.map((app) => escriptTask(build, settings, app)));
}
