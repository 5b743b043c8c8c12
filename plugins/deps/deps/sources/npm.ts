// A dependency's own npm dependencies. npm resolves them in a draft folder; tsmk.lock keeps what it chose.
import { mkdirSync, readdirSync, renameSync } from "node:fs";
import { posix } from "node:path";
import {
  findPackage,
  isFile,
  isFolder,
  lstatIfPresent,
  readState,
  redact,
  writeState,
} from "../../../../core/kit.js";
import { isLinked, isUpdated } from "./checkout.js";
import type { Choice } from "./choice.js";
import { canonical, outdatedLock, type NpmPins } from "./lock-file.js";
import { needsOf, type Needs } from "./needs.js";
import type { Package } from "./packages.js";
import type { Pass } from "./resolution.js";
import { installPinned, pinsIn } from "./run-npm.js";

/** What is installed in a node_modules of tsmk's making. */
interface Marker extends NpmPins {
  readonly runtime: string;
}

export const MARKER = "node_modules/.tsmk-install";
const MANAGERS_MARKS = [".package-lock.json", ".modules.yaml", ".yarn-integrity", ".yarn-state.yml"];

const versionsOf = ({ packages }: NpmPins): string =>
  canonical(
    Object.fromEntries(
      Object.entries(packages).map(([path, entry]) => [path, [entry["version"], entry["integrity"]]]),
    ),
  );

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
        await installPinned(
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
