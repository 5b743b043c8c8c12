// Which package manager a folder uses, and how to have it install.
import type { App } from "../../../core/api/index.js";
import {
  PNPM_WORKSPACE,
  UsageError,
  joinPath,
  managerKindOf,
  namedManagers,
  type ManagerKind,
} from "../../../core/kit.js";

export interface PackageManager {
  readonly kind: ManagerKind;
  readonly program: "npm" | "pnpm" | "yarn" | "bun";
  /** The first is the one that it writes. */
  readonly lockFiles: readonly string[];
  /** Its settings, and the files in which it notes what it installed. */
  readonly stateFiles: readonly string[];
  readonly install: readonly string[];
  /** An install that fails where it would have to change the lock file. */
  readonly frozen: readonly string[];
  /** Flags that keep it off the network. Yarn 2 and later have a variable for that. */
  readonly offline: readonly string[];
}

const QUIET_NPM = ["--no-audit", "--no-fund"];
// Without a terminal pnpm cannot ask before it replaces a node_modules of another layout.
const UNASKED_PNPM = "--config.confirmModulesPurge=false";

const MANAGERS = {
  npm: {
    kind: "npm",
    program: "npm",
    lockFiles: ["package-lock.json", "npm-shrinkwrap.json"],
    stateFiles: [".npmrc", "node_modules/.package-lock.json"],
    install: ["install", ...QUIET_NPM],
    frozen: ["ci", ...QUIET_NPM],
    offline: ["--offline"],
  },
  pnpm: {
    kind: "pnpm",
    program: "pnpm",
    lockFiles: ["pnpm-lock.yaml"],
    stateFiles: [".npmrc", PNPM_WORKSPACE, ".pnpmfile.cjs", "node_modules/.pnpm/lock.yaml"],
    install: ["install", "--no-frozen-lockfile", UNASKED_PNPM],
    frozen: ["install", "--frozen-lockfile", UNASKED_PNPM],
    offline: ["--offline"],
  },
  classicYarn: {
    kind: "classicYarn",
    program: "yarn",
    lockFiles: ["yarn.lock"],
    stateFiles: [".npmrc", ".yarnrc", "node_modules/.yarn-integrity"],
    install: ["install", "--non-interactive", "--check-files"],
    frozen: ["install", "--non-interactive", "--check-files", "--frozen-lockfile"],
    offline: ["--offline"],
  },
  yarn: {
    kind: "yarn",
    program: "yarn",
    lockFiles: ["yarn.lock"],
    stateFiles: [".yarnrc.yml", "node_modules/.yarn-state.yml", ".pnp.cjs"],
    install: ["install", "--no-immutable"],
    frozen: ["install", "--immutable"],
    offline: [],
  },
  bun: {
    kind: "bun",
    program: "bun",
    lockFiles: ["bun.lock", "bun.lockb"],
    stateFiles: [".npmrc", "bunfig.toml"],
    install: ["install"],
    frozen: ["install", "--frozen-lockfile"],
    offline: ["--offline"],
  },
} as const satisfies Record<ManagerKind, PackageManager>;

/** Those that are committed, and the copies that tell what is in node_modules. */
export const LOCK_FILES = [
  ...new Set(Object.values(MANAGERS).flatMap(({ lockFiles }) => lockFiles)),
  "node_modules/.package-lock.json",
  "node_modules/.pnpm/lock.yaml",
];

const INSTALL_YOURSELF = "Install the dependencies yourself, and set skipDeps: true or SKIP_DEPS=1.";

/** `fix` says what to do about one that tsmk does not know. */
export function packageManagerOf({ dir, manifest }: App, fix = INSTALL_YOURSELF): PackageManager {
  const kind = managerKindOf(dir, manifest);
  if (kind !== undefined) return MANAGERS[kind];
  throw new UsageError(
    `${joinPath(dir, "package.json")}: tsmk installs with npm, pnpm, Yarn or Bun, not ${namedManagers(manifest)[0]!.name}. ${fix}`,
  );
}
