// pkg-add: a row for the project's own index, or a package of the index for the config's `deps`.
import type { Build } from "../../../core/api/index.js";
import {
  UsageError,
  findConfigFile,
  isFile,
  isPackageName,
  isRecord,
  joinPath,
  readText,
  redact,
  splitWords,
  suggest,
} from "../../../core/kit.js";
import { wouldScriptCompile } from "../../build/compile/exports.js";
import { joinWords } from "../../shared/join-words.js";
import { rewriteText } from "../../shared/rewrite-text.js";
import { DEPENDENCY_SETTINGS } from "../../shared/settings.js";
import { VERSION_WORD, findRow } from "./lookup.js";
import { COLUMNS, INDEX_FILE, parseIndex } from "./table.js";
import { readFileSync } from "node:fs";

async function addRow(build: Build, name: string, spec: string): Promise<void> {
  const { project, declared } = build;
  const [method = "", ...args] = splitWords(spec);
  const known = declared.fetchMethods.get(method);
  if (known === undefined || known.expand !== undefined)
    throw new UsageError(
      `source=: no fetch method "${method}" for an index.${suggest(method, declared.fetchMethods.keys(), 'Write source="git URL REF" or the like.')}`,
    );
  if (redact(spec) !== spec)
    throw new UsageError(
      "source= holds a token, which an index would publish. Leave it to a credential helper or .npmrc.",
    );
  const usage = known.usage?.split(" ") ?? [];
  if (args.length < usage.filter((word) => !word.startsWith("[")).length)
    throw new UsageError(`source=: write "${method} ${known.usage}".`);
  const at = usage.findIndex((word) => VERSION_WORD.test(word) && !word.includes("@"));
  const [version = ""] = at < 0 ? [] : args.splice(at, 1);
  const source = args.length === 1 ? args[0]! : joinWords(args) || (usage.at(-1) === "[PACKAGE]" ? name : "");
  const cells = new Map(
    Object.entries({
      name,
      method,
      source,
      version,
      homepage: project.argument("homepage"),
      description: project.argument("description"),
    }),
  );

  const found = isFile(INDEX_FILE) ? parseIndex(readFileSync(INDEX_FILE), INDEX_FILE, build.warn) : undefined;
  if (found?.rows.some((row) => row.name === name))
    throw new UsageError(`${INDEX_FILE} lists "${name}" already. Edit that row.`);
  const { header, delimiter } = found?.header.length ? found : { header: COLUMNS, delimiter: "\t" };
  const quoted = (cell: string): string =>
    cell.includes(delimiter) || cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell;
  const line = header
    .map((column) => quoted((cells.get(column) ?? "").replaceAll(/\s+/g, " ")))
    .join(delimiter);
  const before = found?.header.length ? readText(INDEX_FILE) : `${COLUMNS.join("\t")}\n`;
  const end = /\r\n|\r|\n/.exec(before)?.[0] ?? "\n";
  await build.act("ADD", `${name} to ${INDEX_FILE}`, () =>
    rewriteText(INDEX_FILE, `${before}${before.endsWith(end) ? "" : end}${line}${end}`),
  );
}

async function addDependency(build: Build, name: string): Promise<void> {
  const { project } = build;
  const app = project.selectedApp() ?? project.apps[0]!;
  const { dir } = app;
  const isPlain = await wouldScriptCompile(build, app, joinPath(dir, "tsmk.config.ts"));
  const file = joinPath(dir, findConfigFile(dir) ?? `tsmk.config.${isPlain ? "mjs" : "ts"}`);
  const entry = `${/^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name)}: "index"`;
  const declared = build.declared
    .setting(DEPENDENCY_SETTINGS.deps)
    ?.inConfigs()
    .find(({ source }) => source.file === file)?.value;
  if (isRecord(declared) && Object.hasOwn(declared, name))
    throw new UsageError(`${file} has "${name}" in deps already.`);
  const before = isFile(file)
    ? readText(file)
    : isPlain
      ? "export default {\n  deps: {},\n};\n"
      : 'import type { Config } from "tsmk";\n\nexport default {\n  deps: {},\n} satisfies Config;\n';
  const opening = /(?<![\w$.])deps\s*:\s*\{(\s*)(\}?)/.test(before)
    ? /(?<![\w$.])deps\s*:\s*\{(\s*)(\}?)/
    : /export default \{(\s*)(\}?)/;
  const after = before.replace(opening, (whole, space: string, closing: string) => {
    const [start, added] = [
      whole.slice(0, whole.indexOf("{") + 1),
      whole.startsWith("deps") ? entry : `deps: { ${entry} }`,
    ];
    return closing ? `${start} ${added} }` : `${start}${space}${added},${space || " "}`;
  });
  await build.act("ADD", `${name} to ${file}`, async () => {
    rewriteText(file, after);
    // A config is code, so only running it shows whether the edit did what was meant.
    const load = (): ReturnType<typeof project.loadConfig> =>
      project.loadConfig(
        { root: project.root, file, dir },
        { remember: (key, compute) => project.remember(key, compute, after) },
      );
    const deps = await load().then(
      ({ values }) => values["deps"],
      () => undefined,
    );
    if (
      isRecord(deps) &&
      deps[name] === "index" &&
      Object.keys(declared ?? {}).every((other) => other in deps)
    )
      return;
    rewriteText(file, before);
    throw new UsageError(`${file} is too intricate to edit. Add ${entry} to its deps yourself.`);
  });
}

export async function addPackage(build: Build, extra: readonly string[]): Promise<void> {
  const [name = "", spec] = [build.project.argument("n"), build.project.argument("source")];
  if (!isPackageName(name))
    throw new UsageError(
      'pkg-add needs a package name. Write tsmk pkg-add n=NAME, with source="git URL REF" for a new one.',
    );
  if (spec !== undefined) return addRow(build, name, spec);
  await findRow(build, extra, name);
  await addDependency(build, name);
}
