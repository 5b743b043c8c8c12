// tsmk's own build of a folder: a task for each object, one that links them, and compile_commands.json.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import type { Build, Job, Task } from "../../../core/api/index.js";
import {
  STATE_FOLDER,
  hexDigestOf,
  isFile,
  isWithin,
  joinPath,
  lstatIfPresent,
  relativeTo,
  removeFile,
  shellQuote,
} from "../../../core/kit.js";
import { isDependency } from "../../shared/builds/commanded.js";
import { locate } from "../../shared/locate.js";
import { parseDependencies, reportHeaders } from "./headers.js";
import { addonFlags, addonLinkFlags, operand, type Native } from "./native.js";
import {
  TOOL_VARIABLES,
  askHeaderSearch,
  askLibraryFolders,
  identify,
  requireCompiler,
  valuesOf,
  type HeaderSearch,
} from "./toolchain.js";

const HEADER = /\.(h|hh|hpp|hxx|inc|inl|def)$/;
/** Options that name a file for the linker to write. */
const WRITES = /^--?([Mm]ap|dependency-file|dependency_info|out-implib)(=|$)/;
const LIBRARY_ENDINGS = ["a", "so", "dylib", "tbd"];

export const databaseOf = ({ app }: Native): string => joinPath(app.dir, "compile_commands.json");

/** What the objects of one language share. */
interface Language {
  readonly variable: "CC" | "CXX";
  readonly flags: readonly string[];
  identity(): Promise<string[]>;
  search(job: Job): Promise<HeaderSearch>;
}

interface Compilation {
  readonly source: string;
  readonly object: string;
  readonly language: Language;
  readonly command: readonly string[];
}

function languageOf({ project }: Build, native: Native, variable: Language["variable"]): Language {
  const { app, folder, words } = native;
  // The user's come last, and so overrule these. Apple's compiler would take an older C++.
  const flags = [
    "-O2",
    "-Wall",
    `-I${operand(app.dir, folder)}`,
    ...(variable === "CC" ? words.CFLAGS : ["-std=gnu++17", ...words.CXXFLAGS]),
    ...addonFlags(native),
  ];
  const name = variable === "CC" ? "c" : "c++";
  let identity: Promise<string[]> | undefined;
  let search: Promise<HeaderSearch> | undefined;
  return {
    variable,
    flags,
    identity: () => (identity ??= identify(project, words[variable], app.dir)),
    search: (job) => (search ??= askHeaderSearch(job, [...words[variable], ...flags], name, app.dir)),
  };
}

async function compile(job: Job, { app, words }: Native, compilation: Compilation): Promise<void> {
  const { source, object, language, command } = compilation;
  const [cwd, list, startTime] = [app.dir, `${job.stateFolder}/headers.d`, Date.now()];
  const [program, ...args] = command;
  requireCompiler(language.variable, command, cwd);
  for (const file of valuesOf(language.flags, ["@"])) job.watch.file(locate(cwd, file));
  job.claim([object]);
  for (const file of [object, list]) removeFile(file);
  mkdirSync(posix.dirname(object), { recursive: true });
  const search = await language.search(job);
  const read = (): string[] => (isFile(list) ? parseDependencies(readFileSync(list, "utf8")) : []);
  const listing = ["-MF", list, "-MT", "object"];
  try {
    await job.exec(program!, [...args, "-MD", ...listing], { cwd });
  } catch (error) {
    // A failed compiler leaves no list, and a watch has to know which headers may mend it.
    const again = [...words[language.variable].slice(1), ...language.flags, "-M", "-MG", ...listing];
    await job.exec(program!, [...again, operand(cwd, source)], { cwd, capture: true });
    const isThere = (file: string): boolean => isFile(locate(cwd, file));
    const unfound = read().filter((file) => !isThere(file));
    reportHeaders(job, { dir: cwd, search, files: read().filter(isThere), unfound, startTime });
    throw error;
  }
  job.wrote([object]);
  if (!isFile(object) || !isFile(list))
    throw new Error(
      `${program} wrote no object, or no list of headers. Set ${language.variable} to GCC or Clang.`,
    );
  reportHeaders(job, { dir: cwd, search, files: read(), unfound: [], startTime });
}

function objectTask(build: Build, native: Native, compilation: Compilation): Task {
  const { app, folder, output } = native;
  const { source, object, language, command } = compilation;
  const searched = valuesOf(language.flags, ["-I", "-iquote", "-isystem", "-idirafter", "-include"]).map(
    (path) => relativeTo(build.project.root, locate(app.dir, path)),
  );
  // The application's own folder holds the outputs of rules that come after it, too.
  const isOwnFolder = (path: string): boolean => folder !== app.dir && isWithin(folder, path);
  return {
    name: `cc:${source}`,
    label: language.variable,
    subject: source,
    origin: source,
    app: app.dir,
    inputs: [source],
    uses: (path) =>
      path !== output &&
      (HEADER.test(path) ? searched.some((place) => isWithin(place, path)) : isOwnFolder(path)),
    outputFolders: [posix.dirname(object)],
    env: TOOL_VARIABLES,
    // Debugging information holds the project's place.
    signature: { "its command": command, "the project's folder": build.project.root },
    findSignature: async () => ({ "the compiler": await language.identity() }),
    command: command.map(shellQuote).join(" "),
    run: (job) => compile(job, native, compilation),
  };
}

/** Absolute: each file that these options of the linker may stand for. */
function linkedFiles(dir: string, options: readonly string[], usualFolders: readonly string[]): string[] {
  const words = options.flatMap((word) => (word.startsWith("-Wl,") ? word.split(",").slice(1) : word));
  const folders = [...valuesOf(words, ["-L"]), ...usualFolders];
  const libraries = valuesOf(words, ["-l"])
    .flatMap((name) => (name[0] === ":" ? name.slice(1) : LIBRARY_ENDINGS.map((end) => `lib${name}.${end}`)))
    .flatMap((name) => folders.map((folder) => `${folder}/${name}`));
  const named = words
    .filter(
      (word, index) =>
        !WRITES.test(word) && !(WRITES.test(words[index - 1] ?? "") && !words[index - 1]!.includes("=")),
    )
    .map((word) => word.replace(/^(@|-T|--?[\w-]+=)/, ""))
    .filter((word) => /^[^-]/.test(word));
  return [...new Set([...named, ...libraries].map((path) => locate(dir, path)))];
}

function linkTask(build: Build, native: Native, compilations: readonly Compilation[]): Task {
  const { app, output, words } = native;
  const { language } = compilations.find((each) => each.language.variable === "CXX") ?? compilations[0]!;
  const objects = compilations.map(({ object }) => object);
  const options = [...words.LDFLAGS, ...words.LDLIBS];
  const command = [
    ...words[language.variable],
    ...addonLinkFlags(native),
    ...words.LDFLAGS,
    "-o",
    ...[output, ...objects].map((path) => operand(app.dir, path)),
    ...words.LDLIBS,
  ];
  const named = linkedFiles(app.dir, options, []).map((path) => relativeTo(build.project.root, path));
  return {
    name: output,
    label: "LD",
    origin: `the linking of ${output}`,
    app: app.dir,
    needs: compilations.map(({ source }) => `cc:${source}`),
    uses: (path) => named.includes(path),
    outputs: [output],
    env: TOOL_VARIABLES,
    signature: { "its command": command },
    findSignature: async () => ({ "the compiler": await language.identity() }),
    command: command.map(shellQuote).join(" "),
    async run(job) {
      const usual = options.some((word) => /(^|,)-l/.test(word))
        ? await askLibraryFolders(job, words[language.variable], app.dir)
        : [];
      // As declared inputs, the objects would make SINCE take them for the root's results.
      for (const file of [...objects, ...linkedFiles(app.dir, options, usual)]) job.watch.file(file);
      await job.exec(command[0]!, command.slice(1), { cwd: app.dir });
    },
  };
}

function databaseTask(native: Native, compilations: readonly Compilation[]): Task {
  const { app } = native;
  const entries = compilations.map(({ source, object, command }) => ({
    directory: posix.resolve(app.dir),
    file: posix.resolve(source),
    arguments: command,
    output: posix.resolve(object),
  }));
  const file = databaseOf(native);
  return {
    name: file,
    label: "GEN",
    app: app.dir,
    outputs: [file],
    signature: { "a command": entries },
    run: () => writeFileSync(file, `${JSON.stringify(entries, null, 2)}\n`),
  };
}

/** One that another tool wrote, or that links to such a file, is left alone. */
const mayWriteDatabase = ({ project }: Build, file: string): Promise<boolean> =>
  project.remember(`owner of ${file}`, (watch) => {
    watch.file(file);
    const stats = lstatIfPresent(file);
    return stats === undefined || (stats.isFile() && readFileSync(file).includes(`${STATE_FOLDER}/objects/`));
  });

/** The last makes the result. */
export async function objectTasks(
  build: Build,
  native: Native,
  sources: readonly string[],
  generated: readonly string[],
): Promise<Task[]> {
  const { app, words } = native;
  const [c, cxx] = [languageOf(build, native, "CC"), languageOf(build, native, "CXX")];
  const state = isDependency(app) ? app.stateFolder : STATE_FOLDER;
  const compilations = sources.map((source): Compilation => {
    const language = source.endsWith(".c") ? c : cxx;
    // A folder each, since the engine removes one that a task leaves empty.
    const object = `${state}/objects/${hexDigestOf(source).slice(0, 16)}/${posix.parse(source).name}.o`;
    const files = ["-c", operand(app.dir, source), "-o", operand(app.dir, object)];
    return { source, object, language, command: [...words[language.variable], ...language.flags, ...files] };
  });
  const database = databaseOf(native);
  const isDescribed =
    !isDependency(app) && !generated.includes(database) && (await mayWriteDatabase(build, database));
  return [
    // First, since an editor is most needed when the sources do not compile.
    ...(isDescribed ? [databaseTask(native, compilations)] : []),
    ...compilations.map((compilation) => objectTask(build, native, compilation)),
    linkTask(build, native, compilations),
  ];
}
