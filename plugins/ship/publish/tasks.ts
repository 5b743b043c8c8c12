// A task for each package's tarball.
import type { App, Build, Setting, Task } from "../../../core/api/index.js";
import { isWithin, joinPath } from "../../../core/kit.js";
import { survey, taskNamesOf } from "../../build/compile/exports.js";
import { ownFile } from "../../shared/own-files.js";
import { stepsOf } from "../../shared/scripts/steps.js";
import { TSC_OPTS } from "../../shared/settings.js";
import { provideTool, versionOf as toolVersion } from "../../shared/tools/provide.js";
import { listContents, namedPlaces } from "./contents.js";
import { draftManifest } from "./manifest.js";
import { askedPackages, manifestFileOf, packageOf, whyUnpublished, type Package } from "./packages.js";

/** What `app` has done already. */
const MERE_BUILD = /^((npm|pnpm|yarn)( run)? build|(npx )?(tsmk( app| all)?|tsc( -b)?))$/;

/** With one application selected the others are still listed, so that their tarballs stay. */
function listedPackages({ project }: Build): Package[] {
  const asked = askedPackages(project);
  const others = project.apps.filter(
    (app) => !asked.some((pack) => pack.app === app) && whyUnpublished(project, app) === undefined,
  );
  return others.reduce((all, app) => {
    try {
      return [...all, packageOf(app)];
    } catch {
      // Its fault is told when it is asked for.
      return all;
    }
  }, asked);
}

/** For the scripts that a package manager would have run, and whose work the tarball may lack. */
function scriptWarnings(app: App): string[] {
  const doesMore = (name: string): boolean =>
    stepsOf(app.manifest, name).some(([, command]) => !MERE_BUILD.test(command));
  const unrun = (name: string, fix: string): string =>
    `${manifestFileOf(app)}: tsmk does not run the ${name} script. ${fix}`;
  return ["prepack", "prepublishOnly"]
    .filter(doesMore)
    .map((name) => unrun(name, "Make it a rule, and hook that on app or pack."));
}

export async function packTasks(build: Build, publintIgnore: Setting<readonly string[]>): Promise<Task[]> {
  const listed = new Set(build.listedTasks().map(({ name }) => name));
  const compiled = build.declared.setting(TSC_OPTS) && (await survey(build, []));
  const buildersOf = (app: App): string[] =>
    compiled ? taskNamesOf(compiled, app).filter((name) => listed.has(name)) : [];

  return listedPackages(build).map((pack): Task => {
    const { app } = pack;
    const skippedRules = publintIgnore.get(app);
    const isLinted = !skippedRules.includes("*");
    const shipped = namedPlaces(app.manifest["files"]).filter((place) => place !== ".");
    return {
      name: `pack:${app.dir}`,
      label: "PACK",
      subject: pack.tarball,
      origin: manifestFileOf(app),
      app: app.dir,
      needs: buildersOf(app),
      uses: (output) => shipped.some((place) => isWithin(joinPath(app.dir, place), output)),
      outputs: [pack.tarball],
      findInputs: async () => [
        ownFile("package.json"),
        ...(await listContents(build, pack)).files.map(([, path]) => path),
      ],
      async findSignature() {
        const { manifest, undeclared } = await draftManifest(build, pack);
        return {
          "its package.json": manifest,
          "a source dependency": undeclared,
          "its list of files": (await listContents(build, pack)).files,
          publint: isLinted && [await toolVersion("publint", "."), skippedRules],
          zlib: process.versions.zlib,
        };
      },
      run: async (job) =>
        (await import("./write.js")).writeTarball(job, {
          pack,
          draft: await draftManifest(build, pack),
          contents: await listContents(build, pack),
          publint: isLinted ? await provideTool(build, "publint") : undefined,
          skippedRules,
          scriptWarnings: scriptWarnings(app),
        }),
    };
  });
}
