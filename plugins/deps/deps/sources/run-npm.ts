// One run of npm in a draft folder, from pins to pins.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import type { Tools } from "../../../../core/api/command.js";
import { ReportedFailure, describeError, isRecord, redact } from "../../../../core/kit.js";
import { npmInstall } from "../../../shared/tools/npm-install.js";
import type { NpmPins } from "./lock-file.js";
import type { Needs } from "./needs.js";
import type { Pass } from "./resolution.js";

const FROM_CACHE = "--prefer-offline";
const ANY_PEERS = "--legacy-peer-deps";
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

export function pinsIn(lockFile: string): NpmPins["packages"] {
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

/** Without an address npm would look each version up; with one, it takes the tarball from its cache by checksum. */
async function withAddresses(root: string, pins: NpmPins["packages"]): Promise<NpmPins["packages"]> {
  const config = await (await import("../../../shared/http/npm-config.js")).npmConfig(root);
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

export async function installPinned(
  { build, settings }: Pass,
  tools: Tools,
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
  const attempt = (flags: readonly string[]): Promise<void> =>
    npmInstall(build, tools, draft, flags).catch((error: unknown) => {
      if (error instanceof ReportedFailure) throw error;
      const said = describeError(error);
      // The cached list of versions may be older than the pins.
      if (said.includes("ETARGET") && flags.includes(FROM_CACHE))
        return attempt(flags.filter((flag) => flag !== FROM_CACHE));
      // pnpm and Yarn only warn of peers that disagree, so repositories that use them often have some.
      if (said.includes("ERESOLVE") && !flags.includes(ANY_PEERS)) return attempt([...flags, ANY_PEERS]);
      throw new Error(`cannot install what it needs. ${said}`);
    });
  await attempt(isLocked && !settings.offline.get() ? [FROM_CACHE] : []);
}
