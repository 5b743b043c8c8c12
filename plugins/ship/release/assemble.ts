// One release, from its definition to its folder.
import { mkdirSync } from "node:fs";
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import {
  UsageError,
  isFile,
  isOutside,
  isRecord,
  isWithin,
  joinPath,
  platformName,
} from "../../../core/kit.js";
import { binsOf } from "../../shared/builds/entries.js";
import { ownFile } from "../../shared/own-files.js";
import { Closure, type Package, type Surroundings } from "./closure.js";
import type { Definition } from "./definition.js";
import { writeFolder, type Entry } from "./folder.js";
import { sharedEntries } from "./overlays.js";
import { place, type Placement } from "./placement.js";
import {
  CURRENT,
  FORMAT,
  bootFile,
  currentText,
  defaultOf,
  versionFolder,
  type Boot,
  type Main,
  type PackageInfo,
} from "./runtime/layout.js";
import { select } from "./selection.js";
import { Scanner } from "./shipping/imports.js";
import { scriptNameOf } from "./source-packages.js";

export interface Order {
  readonly definition: Definition;
  readonly version: string;
  readonly commit: string | null;
  /** Absolute. */
  readonly node: string | undefined;
  readonly isLinked: boolean;
}

const PROGRAMS = ["control.cjs", "agent.cjs", "install.cjs", "NOTICES.txt"];
const ABOUT_NODE =
  "JSON.stringify([process.versions.node, `${process.platform}-${process.arch}`, process.config.variables])";

const json = (value: unknown): Entry => ({
  content: Buffer.from(`${JSON.stringify(value, undefined, 2)}\n`),
});
const linkTo = (path: string, target: string): Entry => ({
  link: posix.relative(posix.dirname(path), target) || ".",
});

async function inspectNode(
  job: Job,
  node: string | undefined,
): Promise<{ version: string | null; platform: string }> {
  let about = [process.versions.node, platformName(), process.config.variables as object] as const;
  if (node === undefined) return { version: null, platform: about[1] };
  if (node !== process.execPath) {
    const { status, stdout } = await job.exec(node, ["-p", ABOUT_NODE], {
      capture: true,
      env: { NODE_OPTIONS: undefined },
    });
    if (status !== 0 || !stdout.startsWith('["'))
      throw new UsageError(`${node} is no Node that runs on this machine. Name another as the runtime.`);
    about = JSON.parse(stdout) as typeof about;
  }
  if (
    Object.entries(about[2]).some(([key, value]) => key.startsWith("node_shared") && String(value) === "true")
  )
    job.warn(
      `${node} needs libraries of this system, which the release will too. For one that does not, pin another nodeVersion or name an official binary as the runtime.`,
    );
  return { version: about[0], platform: about[1] };
}

function licenseOf({ manifest: { license, licenses } }: Package): string {
  const names = [license ?? licenses].flat().map((each) => (isRecord(each) ? each["type"] : each));
  return names.filter((name) => typeof name === "string").join(" OR ") || "UNKNOWN";
}

function codeEntries(
  { places, links }: Placement,
  made: Closure["made"],
  lib: string,
  entries: Map<string, Entry>,
): void {
  for (const [{ dir, files, app, needs }, folder] of places) {
    for (const [path, link] of files) {
      if (isOutside(posix.join(folder, path))) continue;
      const source = posix.join(dir, path);
      const file = made.has(source) ? { content: Buffer.from(made.get(source)!) } : { source };
      entries.set(posix.join(lib, folder, path), link === undefined ? file : { link });
    }
    for (const other of app === undefined ? [] : needs.values()) {
      for (const [command, script] of binsOf(other.manifest).filter(([, path]) => other.files.has(path))) {
        const path = `${lib}/node_modules/.bin/${command}`;
        if (!entries.has(path) && command[0] !== ".")
          entries.set(path, linkTo(path, posix.join(lib, places.get(other)!, script)));
      }
    }
  }
  for (const [path, other] of links)
    entries.set(`${lib}/${path}`, linkTo(`${lib}/${path}`, posix.join(lib, places.get(other)!)));
}

export async function assemble(
  job: Job,
  { definition, version, commit, node, isLinked }: Order,
  around: Surroundings,
): Promise<void> {
  const { watch } = job;
  const { name, dir, limits } = definition;
  // Before anything lists the folder that holds it.
  mkdirSync(dir, { recursive: true });
  const scanner = new Scanner(job);
  const closure = new Closure(around, job, scanner);
  const started = await select(definition, around, closure, watch);
  if (!isLinked) await closure.complete(started.map(({ file }) => file));
  const root = closure.at(".");
  const placement = place(root, [...closure.packages]);

  const own = versionFolder(version);
  // Never the name of a folder of copies: deleting those through the link would delete the originals.
  const lib = `${own}/${isLinked ? "checkout" : "lib"}`;
  const placeOf = (owner: Package, file: string): string =>
    posix.join(
      lib,
      isLinked ? file : posix.join(placement.places.get(owner)!, posix.relative(owner.dir, file)),
    );
  const mains: Main[] = [];
  for (const { owner, file } of started)
    mains.push({
      file: placeOf(owner, closure.made.has(scriptNameOf(file)) ? scriptNameOf(file) : file),
      isScript: !(await scanner.scan(file)).exports.includes("start"),
    });
  scanner.save();

  const { entries: shared, folders } = sharedEntries(definition, version, watch);
  const last = started.at(-1)?.owner;
  const hasPriv =
    last !== undefined && (isLinked || [...last.files.keys()].some((path) => isWithin("priv", path)));
  if (hasPriv && ![...shared.keys(), ...folders].some((path) => isWithin("priv", path)))
    shared.set("priv", { link: placeOf(last, joinPath(last.dir, "priv")) });

  const entries = new Map(shared);
  const linkOut = (path: string, target: string): Entry =>
    linkTo(posix.resolve(dir, path), posix.resolve(target));
  for (const [path, entry] of shared) if (!("link" in entry)) entries.set(defaultOf(version, path), entry);
  if (isLinked) entries.set(lib, linkOut(lib, "."));
  else codeEntries(placement, closure.made, lib, entries);
  // Or whatever package.json lies above the release would say how its modules load.
  if (!isLinked && !entries.has(`${lib}/package.json`))
    entries.set(`${lib}/package.json`, json({ type: root.manifest["type"] }));
  for (const program of PROGRAMS)
    entries.set(`${own}/tsmk/${program}`, { source: ownFile(`dist/bundle/release-${program}`) });

  const { version: nodeVersion, platform } = await inspectNode(job, node);
  const runtime = node === undefined ? "" : `runtime/node-${nodeVersion}`;
  if (node !== undefined) {
    entries.set(`${runtime}/bin/node`, isLinked ? { link: node } : { source: node });
    const licence = [`${node}/../../LICENSE`, `${node}/../../share/doc/nodejs/copyright`]
      .map(posix.normalize)
      .find(isFile);
    if (licence !== undefined && !isLinked) entries.set(`${runtime}/LICENSE`, { source: licence });
  }

  const sorted = [...shared].sort(([a], [b]) => (a < b ? -1 : 1));
  const boot: Boot = {
    format: FORMAT,
    name,
    version,
    runtime,
    platform,
    lib,
    mains,
    limits,
    shared: {
      files: sorted.flatMap(([path, entry]) => ("link" in entry ? [] : path)),
      links: Object.fromEntries(
        sorted.flatMap(([path, entry]) => ("link" in entry ? [[path, entry.link]] : [])),
      ),
      folders,
    },
  };
  entries.set(bootFile(version), json(boot)).set(CURRENT, { content: Buffer.from(currentText(boot)) });

  const packages = [...closure.packages].map((each): PackageInfo => {
    const source = around.sources.find((other) => each.from === "source" && isWithin(other.dir, each.dir));
    return {
      name: each.name,
      version: String(each.manifest.version ?? ""),
      from: each.from,
      license: licenseOf(each),
      path: placeOf(each, each.dir),
      ...(source?.pin && { source: source.resolved ?? source.source, pin: source.pin }),
    };
  });
  packages.sort((a, b) => (a.path < b.path ? -1 : 1));
  writeFolder(job, definition, entries, {
    format: FORMAT,
    name,
    version,
    git: commit,
    node: nodeVersion,
    platform,
    packages,
    folders,
  });
}
