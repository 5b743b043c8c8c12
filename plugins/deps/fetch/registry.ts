// A package from an npm registry, as it was published.
import pick from "npm-pick-manifest";
import semver from "semver";
import ssri from "ssri";
import type { FetchRequest, FetchResult, SourceQuery, Versions } from "../../../core/api/dependencies.js";
import { errorCode, isPackageName, isRecord } from "../../../core/kit.js";
import { downloadFile } from "../../shared/http/download.js";
import { npmConfig } from "../../shared/http/npm-config.js";
import { downloadPackument } from "../../shared/http/packument.js";
import { unpack, verify } from "./archive.js";

async function lookUp(
  query: SourceQuery,
): Promise<{ spec: string; choose(wanted: string): ReturnType<typeof pick> }> {
  const spec = query.args[1] ?? query.name;
  if (!isPackageName(spec))
    throw new Error(
      `"${spec}" is no package name. Write "registry RANGE PACKAGE", with quotes around a range that holds spaces.`,
    );
  const config = await npmConfig(query.build.project.root);
  const packument = await downloadPackument(query, spec, { needsDates: Boolean(config["before"]) });
  const choose = (wanted: string): ReturnType<typeof pick> => {
    try {
      return pick(packument, wanted, config);
    } catch (error) {
      if (!/^(ETARGET|ENOVERSIONS|EINVALIDTAGNAME|EUNSUPPORTEDPROTOCOL)$/.test(errorCode(error) ?? ""))
        throw error;
      const known = Object.keys(isRecord(packument["versions"]) ? packument["versions"] : {}).filter(
        (version) => semver.valid(version),
      );
      const newest = semver.rsort(known).slice(0, 5).join(", ") || "none";
      throw new Error(
        `${spec} has no version or tag that fits "${wanted}". Its newest versions are: ${newest}.`,
        { cause: error },
      );
    }
  };
  return { spec, choose };
}

export async function fetch(request: FetchRequest): Promise<FetchResult> {
  const {
    args: [range = "latest"],
    pin,
    destination,
  } = request;
  const { spec, choose } = await lookUp(request);
  const { version, dist: { tarball = "", integrity: promised, shasum } = {} } = choose(
    pin?.["version"] ?? range,
  );
  if (!/^https?:\/\//.test(tarball))
    throw new Error(`the registry names no tarball for ${version}. Choose another version.`);
  const file = `${destination}.tar`;
  await downloadFile(request, tarball, file, { spec });
  const stated = promised ?? (shasum === undefined ? undefined : String(ssri.fromHex(shasum, "sha1")));
  const integrity = await verify(file, [
    [stated, "the registry"],
    [pin?.["integrity"], "tsmk.lock"],
  ]);
  await unpack(request, file);
  return { pin: { version, integrity }, isPublished: true };
}

export async function versions(query: SourceQuery): Promise<Versions> {
  const { choose } = await lookUp(query);
  const [wanted, latest] = [choose(query.args[0] ?? "latest").version, choose("*").version];
  return {
    current: query.pin?.["version"] ?? "",
    wanted,
    latest: semver.gt(latest, wanted) ? latest : undefined,
  };
}
