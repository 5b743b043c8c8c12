// release.config.ts, checked.
import { posix } from "node:path";
import type { App, Build } from "../../../core/api/index.js";
import type { Overlay, Release } from "../../../core/api/release.js";
import {
  STATE_FOLDER,
  UsageError,
  isOutside,
  isRecord,
  isStringList,
  isWithin,
  suggest,
} from "../../../core/kit.js";
import type { ReleaseFile } from "../../shared/release-files.js";
import { LIMITS, isWord, type Limits } from "./runtime/layout.js";
import { limitProblem } from "./runtime/setup.js";

export interface Definition extends Release {
  readonly name: string;
  readonly file: string;
  /** The file, with the key if it defines several. */
  readonly origin: string;
  /** The application that its paths count from. */
  readonly home: App;
  /** Such as _rel/NAME. */
  readonly dir: string;
  readonly limits: Limits;
}

type Check = readonly [expected: string, holds: (value: unknown) => boolean];

const isText = (value: unknown): value is string =>
  typeof value === "string" && value !== "" && !value.includes("\0");
const TEXT: Check = ["a string", isText];
const NAMES: Check = ["a list of strings", (value) => isStringList(value) && value.every(isText)];
const FIELDS: Readonly<Record<Exclude<keyof Release, keyof Limits>, Check>> = {
  name: TEXT,
  version: TEXT,
  apps: NAMES,
  include: NAMES,
  main: ["a path, or false", (value) => value === false || isText(value)],
  files: NAMES,
  config: TEXT,
  runtime: ["true, false or the path of a Node", (value) => typeof value === "boolean" || isText(value)],
  overlays: ["a list", Array.isArray],
  vars: [
    "an object of strings, numbers and booleans",
    (value) =>
      isRecord(value) && Object.values(value).every((each) => /^(string|number|boolean)$/.test(typeof each)),
  ],
};

const OVERLAY_SHAPES = ["copy to", "template to", "link to", "mkdir"];
/** The release's own, or written while it runs. */
const RESERVED = ["releases", "runtime", "log", "run", "data"];

function checkOverlay(given: unknown, place: string): Overlay {
  if (
    !isRecord(given) ||
    !OVERLAY_SHAPES.includes(Object.keys(given).sort().join(" ")) ||
    !Object.values(given).every(isText)
  )
    throw new UsageError(
      `${place} must be { copy, to }, { template, to }, { link, to } or { mkdir }, with paths.`,
    );
  const overlay: Record<string, unknown> = { ...given };
  for (const key of ["to", "mkdir", "link"].filter((each) => each in given)) {
    const path = posix.normalize(String(given[key])).replace(/(.)\/$/, "$1");
    if (isOutside(path) || path === ".")
      throw new UsageError(
        `${place}.${key} is "${given[key]}", which is not inside the release. Give a path from its root.`,
      );
    const reserved = RESERVED.find((folder) => isWithin(folder, path.toLowerCase()));
    if (reserved !== undefined && key !== "link" && !(key === "mkdir" && ["log", "data"].includes(reserved)))
      throw new UsageError(
        `${place}.${key} lies in ${reserved}/, which the release keeps for itself. Choose another folder.`,
      );
    overlay[key] = path;
  }
  return overlay as Overlay;
}

function checkRelease(given: unknown, prefix: string): Release {
  if (!isRecord(given)) throw new UsageError(`${prefix.replace(/\.$/, "")} must be an object.`);
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    const known = [...Object.keys(FIELDS), ...Object.keys(LIMITS)];
    if (!known.includes(key))
      throw new UsageError(
        `${prefix}${key} is no key of a release.${suggest(key, [...known, "releases"], `The keys are ${known.join(", ")}.`)}`,
      );
    const [type, holds] = FIELDS[key as keyof typeof FIELDS] ?? [];
    const expected = holds === undefined ? limitProblem(key, value) : holds(value) ? undefined : type;
    if (expected !== undefined) throw new UsageError(`${prefix}${key} must be ${expected}.`);
  }
  const release = Object.fromEntries(entries) as Release;
  const overlays = release.overlays?.map((overlay, index) =>
    checkOverlay(overlay, `${prefix}overlays[${index}]`),
  );
  return { ...release, ...(overlays && { overlays }) };
}

export async function readDefinitions(
  { project }: Build,
  { file, app, outputDir }: ReleaseFile,
): Promise<Definition[]> {
  if (
    isOutside(outputDir) ||
    isWithin(STATE_FOLDER, outputDir) ||
    project.apps.some(({ dir }) => isWithin(outputDir, dir))
  )
    throw new UsageError(
      `REL_OUTPUT_DIR: "${outputDir}" will not do. Name a folder inside the project, for releases alone.`,
    );
  const { releases, ...rest } = (await project.loadConfig({ root: project.root, file, dir: app.dir })).values;
  const shared = checkRelease(rest, `${file}: `);
  if (releases !== undefined && !isRecord(releases))
    throw new UsageError(`${file}: releases must be an object, by name.`);
  const all = Object.entries(releases ?? { [shared.name ?? posix.basename(app.name)]: {} });
  return all.map(([key, given]): Definition => {
    const origin = releases === undefined ? file : `${file}: releases[${JSON.stringify(key)}]`;
    const own = checkRelease(given, `${origin}.`);
    const release = { ...shared, ...own, vars: { ...shared.vars, ...own.vars } };
    const name = own.name ?? key;
    if (!isWord(name))
      throw new UsageError(
        `${origin}: "${name}" cannot name a release. Set a name of letters, digits, "-", "_" and ".".`,
      );
    const limits = Object.entries(LIMITS).map(([limit, usual]) => [
      limit,
      release[limit as keyof Limits] ?? usual,
    ]);
    return {
      ...release,
      name,
      file,
      origin,
      home: app,
      dir: `${outputDir}/${name}`,
      limits: Object.fromEntries(limits) as Limits,
    };
  });
}
