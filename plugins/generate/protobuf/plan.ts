// Which applications want code for their .proto files.
import type { App, Build } from "../../../core/api/index.js";
import { isFile, joinPath, readText } from "../../../core/kit.js";
import type { Generation, Sources } from "../../shared/generators/format.js";
import { outputOf, planGeneration, type Format } from "../../shared/generators/generation.js";
import { findImporters } from "../../shared/generators/importers.js";
import { installedVersion, versionOf } from "../../shared/tools/provide.js";
import { GENERATOR, RUNTIME, findMismatch, missingRuntime } from "./runtime.js";

const PROTOBUF: Format = {
  name: "protobuf",
  label: "PROTO",
  folder: "src",
  endings: [".proto", "_pb.ts"],
  tools: ["@bufbuild/buf", GENERATOR],
  findSignature: async (app) => ({ [`the fit of ${RUNTIME}`]: await findObstacle(app) }),
  findObstacle,
  translate: async (orders, translation) => (await import("./translate.js")).translate(orders, translation),
};

async function findObstacle(app: App): Promise<string | undefined> {
  return findMismatch(app, await installedVersion(RUNTIME, app.dir), await versionOf(GENERATOR, app.dir));
}

const declaresRuntime = ({ manifest }: App): boolean =>
  [
    manifest.dependencies,
    manifest.devDependencies,
    manifest.peerDependencies,
    manifest.optionalDependencies,
  ].some((field) => field?.[RUNTIME] !== undefined);

/** Such a project most often writes to src/gen too. */
const runsGeneratorItself = ({ dir }: App): boolean =>
  [joinPath(dir, "buf.gen.yaml"), "buf.gen.yaml"].some(
    (file) => isFile(file) && /protoc-gen-es|bufbuild\/es\b/.test(readText(file)),
  );

async function importsOutput(build: Build, app: App, sources: readonly string[]): Promise<boolean> {
  const outputs = sources.map((source) => outputOf(build, app, PROTOBUF, source));
  // protoc's own JavaScript generator gives its files the same names.
  return [...(await findImporters(build, app, outputs)).keys()].some(
    (output) => ![".js", ".d.ts"].some((ending) => isFile(output.replace(/\.ts$/, ending))),
  );
}

export async function plan(build: Build, sources: Sources): Promise<Generation> {
  const wanted = new Map<App, readonly string[]>();
  const idle: string[] = [];
  for (const [app, paths] of sources) {
    if (runsGeneratorItself(app)) continue;
    // What is installed cannot decide this: tasks are listed before the dependencies are there.
    if ([app, build.project.apps[0]!].some(declaresRuntime) || (await importsOutput(build, app, paths)))
      wanted.set(app, paths);
    else
      idle.push(
        `${paths[0]}: nothing is generated, since ${missingRuntime(app, await versionOf(GENERATOR, app.dir))}`,
      );
  }
  const { tasks, verify } = await planGeneration(build, PROTOBUF, wanted);
  return {
    tasks,
    verify() {
      if (build.goals.includes("generate")) for (const warning of idle) build.warn(warning);
      return verify();
    },
  };
}
