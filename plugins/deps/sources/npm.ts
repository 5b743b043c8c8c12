// A dependency's own npm dependencies. npm resolves them in a draft folder; tsmk.lock keeps what it chose.
import {
  copyFileSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { posix, resolve } from "node:path";
import type { Tools } from "../../../core/api/task.js";
import { findPackage, isFile, isFolder, lstatIfPresent } from "../../../core/paths.js";
import { redact } from "../../../core/secrets.js";
import { readState, writeState } from "../../../core/store.js";
import { isRecord } from "../../../core/text.js";
import { isLinked, isUpdated } from "./checkout.js";
import type { Choice } from "./choose.js";
import { canonical, outdatedLock, type NpmPins } from "./lock-file.js";
import { needsOf, type Needs } from "./needs.js";
import type { Package } from "./packages.js";
import type { Pass } from "./resolution.js";

/** What is installed in a node_modules of tsmk's making. */
interface Marker extends NpmPins {
  readonly runtime: string;
}

export const MARKER = "node_modules/.tsmk-install";
/** What npm needs to install the same again. The other fields differ between its releases. */
const FIELDS = [
  "name",
  "version",
  "integrity",
  "resolved",
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
  "peerDependenciesMeta",
  "bundleDependencies",
  "bin",
  "os",
  "cpu",
  "libc",
  "optional",
  "peer",
  "inBundle",
  "hasInstallScript",
];
const MANAGERS_MARKS = [".package-lock.json", ".modules.yaml", ".yarn-integrity", ".yarn-state.yml"];

function pinsIn(lockFile: string): NpmPins["packages"] {
  let packages: unknown;
  try {
    ({ packages } = JSON.parse(readFileSync(lockFile, "utf8")) as { packages?: unknown });
  } catch {
    return {};
  }
  const pins = Object.entries(isRecord(packages) ? packages : {}).flatMap(([path, entry]) => {
    if (!path.startsWith("node_modules/") || !isRecord(entry) || entry["link"]) return [];
    const kept = FIELDS.filter(
      (field) =>
        field in entry && !(field === "resolved" && /\/-\/[^?]*\.tgz|registry/.test(String(entry[field]))),
    );
    return [[path, Object.fromEntries(kept.map((field) => [field, entry[field]]))] as const];
  });
  return JSON.parse(redact(JSON.stringify(Object.fromEntries(pins)))) as NpmPins["packages"];
}

const versionsOf = ({ packages }: NpmPins): string =>
  canonical(
    Object.fromEntries(
      Object.entries(packages).map(([path, entry]) => [path, [entry["version"], entry["integrity"]]]),
    ),
  );

/** Without an address npm would look each version up; with one, it takes the tarball from its cache by checksum. */
async function withAddresses(root: string, pins: NpmPins["packages"]): Promise<NpmPins["packages"]> {
  const config = await (await import("../../http/npm-config.js")).npmConfig(root);
  const addressed = Object.entries(pins).map(([path, entry]) => {
    const name = String(entry["name"] ?? path.split("node_modules/").at(-1));
    const registry = String(config[`${name.split("/")[0]}:registry`] ?? config["registry"]).replace(
      /\/$/,
      "",
    );
    return [
      path,
      { resolved: `${registry}/${name}/-/${posix.basename(name)}-${String(entry["version"])}.tgz`, ...entry },
    ];
  });
  return Object.fromEntries(addressed) as NpmPins["packages"];
}

async function runNpm(
  { build, settings }: Pass,
  { exec }: Tools,
  draft: string,
  needs: Needs,
  pins: NpmPins["packages"],
  isLocked: boolean,
): Promise<void> {
  const packages = settings.offline.get() ? await withAddresses(build.project.root, pins) : pins;
  const own = { name: "tsmk-dependency", version: "0.0.0", ...needs.npm };
  writeFileSync(`${draft}/package.json`, JSON.stringify({ ...own, private: true }));
  writeFileSync(
    `${draft}/package-lock.json`,
    JSON.stringify({ name: own.name, lockfileVersion: 3, packages: { "": own, ...packages } }),
  );
  for (const [name, file] of needs.tarballs) copyFileSync(file, `${draft}/${name}`);
  // A link, since a copy would be one more place for its tokens.
  if (isFile(".npmrc")) symlinkSync(resolve(".npmrc"), `${draft}/.npmrc`);
  const args = [
    "install",
    `--prefix=${resolve(draft)}`,
    `--cache=${build.project.home}/npm`,
    "--global=false",
    "--location=project",
    "--dry-run=false",
    "--package-lock=true",
    "--package-lock-only=false",
    "--lockfile-version=3",
    "--omit-lockfile-registry-resolved",
    "--install-strategy=hoisted",
    "--no-audit",
    "--no-fund",
    "--no-update-notifier",
    "--logs-max=0",
    "--loglevel=error",
    ...(settings.offline.get() ? ["--offline"] : isLocked ? ["--prefer-offline"] : []),
    ...(settings.timeout.isSet() ? [`--fetch-timeout=${settings.timeout.get() * 1000}`] : []),
  ];
  const options = {
    capture: true,
    env: { npm_config_workspace: undefined, npm_config_workspaces: undefined, GIT_TERMINAL_PROMPT: "0" },
  };
  let result = await exec("npm", args, options);
  // pnpm and Yarn only warn of peers that disagree, so repositories that use them often have some.
  if (result.status !== 0 && result.stderr.includes("ERESOLVE"))
    result = await exec("npm", [...args, "--legacy-peer-deps"], options);
  // The cached list of versions may be older than the pins.
  if (result.status !== 0 && result.stderr.includes("ETARGET") && args.includes("--prefer-offline"))
    result = await exec("npm", [...args, "--prefer-offline=false", "--prefer-online"], options);
  if (result.status === 0) return;
  const lines = result.stderr
    .split("\n")
    .map((line) => line.replace(/^npm (error|ERR!) ?/, ""))
    .filter((line) => line.trim() !== "" && !/Log files|logs-max/.test(line));
  throw new Error(
    `npm cannot install what it needs:\n${lines
      .slice(0, 12)
      .map((line) => `  ${line}`)
      .join("\n")}`,
  );
}

/** What came in the package's own node_modules, such as bundled dependencies, stays. */
function moveIn(installed: string, dir: string): void {
  const [fresh, target] = [`${installed}/node_modules`, `${dir}/node_modules`];
  const shipped = isFolder(target) && !isFile(`${dir}/${MARKER}`) ? readdirSync(target) : [];
  const names = shipped.flatMap((name) =>
    name[0] === "@"
      ? readdirSync(`${target}/${name}`).map((inner) => `${name}/${inner}`)
      : name[0] === "."
        ? []
        : name,
  );
  for (const name of names.filter((each) => !lstatIfPresent(`${fresh}/${each}`))) {
    mkdirSync(posix.dirname(`${fresh}/${name}`), { recursive: true });
    renameSync(`${target}/${name}`, `${fresh}/${name}`);
  }
  if (lstatIfPresent(target)) renameSync(target, `${installed}/old`);
  renameSync(fresh, target);
}

export interface Installation {
  /** Undefined where there is nothing to pin. */
  readonly pins?: NpmPins;
  /** The node_modules of the checkout that is being replaced will do for the new one. */
  readonly carriesOver?: boolean;
}

export async function install(
  pass: Pass,
  choice: Choice,
  path: string,
  needs: Needs,
  isEarly = false,
): Promise<Installation> {
  const {
    watch,
    lock,
    store,
    request: { runtime, isPartial },
  } = pass;
  const [checkout, { name }] = [choice.checkout!, choice.request];
  const [dir, home] = [posix.join(checkout.tree, path), posix.join(checkout.home, path)];
  const wants = JSON.parse(redact(canonical(needs.npm))) as NpmPins["wants"];
  const names = Object.keys({ ...wants.dependencies, ...wants.optionalDependencies });
  watch.file(`${dir}/${MARKER}`);
  if (names.length === 0 && !isFile(`${dir}/${MARKER}`)) return {};
  watch.folder(`${dir}/node_modules`);
  for (const each of names) watch.presence(`${dir}/node_modules/${each}/package.json`);
  const isPinned = !isLinked(checkout);
  if (!isPinned && !isFile(`${dir}/${MARKER}`)) {
    const isManaged = [dir, checkout.tree].some(
      (folder) =>
        MANAGERS_MARKS.some((mark) => isFile(`${folder}/node_modules/${mark}`)) &&
        !isFile(`${folder}/${MARKER}`),
    );
    if (
      isManaged ||
      Object.keys(wants.dependencies ?? {}).every((each) => findPackage(dir, each) !== undefined)
    )
      return {};
  }

  const updates = isUpdated(pass, name) && isPinned;
  const locked = isPinned && !updates ? lock.entries.get(name)?.npm?.[path] : undefined;
  const isLocked = locked !== undefined && canonical(locked.wants) === canonical(wants);
  if (lock.isFrozen && isPinned && !isLocked && names.length > 0 && !isPartial && !isEarly)
    throw outdatedLock(`the npm dependencies of ${name} are not those that it pins`);
  const outcome = (pins: NpmPins): Installation =>
    isPinned && names.length > 0
      ? {
          pins:
            isLocked && versionsOf(locked) === versionsOf(pins) ? locked : { wants, packages: pins.packages },
        }
      : {};
  const markerIn = (folder: string): Marker | undefined => {
    const marker = updates ? undefined : readState<Marker>(`${folder}/${MARKER}`);
    if (marker === undefined || (isPartial && folder === dir && !isEarly)) return marker;
    const isWhole = Object.entries(marker.packages).every(
      ([each, entry]) => entry["optional"] || entry["peer"] || isFile(`${folder}/${each}/package.json`),
    );
    const isNative = Object.values(marker.packages).some((entry) => entry["hasInstallScript"] || entry["os"]);
    const fits =
      canonical(marker.wants) === canonical(wants) &&
      (!isLocked || versionsOf(locked) === versionsOf(marker));
    return isWhole && fits && (!isNative || marker.runtime === runtime) ? marker : undefined;
  };
  const current = markerIn(dir);
  if (current !== undefined) return outcome(current);
  const reusable =
    checkout.isNew && isPinned && !isEarly && needs.tarballs.size === 0 && !isFolder(`${dir}/node_modules`)
      ? markerIn(home)
      : undefined;
  if (reusable !== undefined) return { ...outcome(reusable), carriesOver: true };

  let pins: NpmPins = locked ?? { wants, packages: {} };
  await pass.act(
    "NPM",
    path === (checkout.state?.subfolder ?? ".") ? name : `${name} (${path})`,
    async (tools) => {
      // A rename needs both ends on one file system, and a linked folder may be on another.
      const draft = isPinned ? store.draft() : store.draftIn(dir);
      const earlier = updates ? undefined : (locked ?? readState<Marker>(`${home}/${MARKER}`))?.packages;
      const shipped = ["npm-shrinkwrap.json", "package-lock.json"]
        .map((file) => `${dir}/${file}`)
        .find(isFile);
      if (names.length > 0) {
        await runNpm(
          pass,
          tools,
          draft,
          needs,
          earlier ?? (shipped === undefined ? {} : pinsIn(shipped)),
          isLocked,
        ).catch((error: unknown) => {
          throw error instanceof Error && error.message
            ? new Error(`${choice.request.origin}: ${error.message}`)
            : error;
        });
      }
      pins = { wants, packages: pinsIn(`${draft}/package-lock.json`) };
      writeState(`${draft}/${MARKER}`, { ...pins, runtime } satisfies Marker);
      moveIn(draft, dir);
    },
    { reason: "its npm dependencies are not those in its node_modules" },
  );
  return outcome(pins);
}

/** Before its source dependencies are known, for a config that imports an npm package. */
export async function installEarly(
  pass: Pass,
  choice: Choice,
  found: Pick<Package, "path" | "manifest">,
): Promise<void> {
  await install(
    pass,
    choice,
    found.path,
    await needsOf(pass, new Map(), choice, { ...found, isBuilt: true }),
    true,
  );
}
