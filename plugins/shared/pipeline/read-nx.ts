// Reads and checks nx.json, and each package's project.json and `nx` field.
import type { App, Watcher } from "../../../core/api/project.js";
import { isStringList, joinPath } from "../../../core/kit.js";
import { readConfigFile } from "./config-file.js";
import { Fields, type UnfollowedKey } from "./fields.js";
import type { NxConfig, NxDependency, NxInput, NxProject, NxTarget } from "./nx-config.js";

const SCRIPT_EXECUTOR = "nx:run-script";

const HARMLESS_KEYS = [
  "affected",
  "analytics",
  "cacheDirectory",
  "cli",
  "conformance",
  "defaultBase",
  "defaultProject",
  "generators",
  "installation",
  "maxCacheSize",
  "neverConnectToCloud",
  "npmScope",
  "nxCloudAccessToken",
  "nxCloudEncryptionKey",
  "nxCloudId",
  "nxCloudUrl",
  "parallel",
  "pluginsConfig",
  "release",
  "sync",
  "tui",
  "useDaemonProcess",
  "useInferencePlugins",
  "useLegacyCache",
  "workspaceLayout",
];

class Reader {
  readonly unfollowed: UnfollowedKey[] = [];
  /** An entry that may concern a script has a form that is not read. */
  hasUnreadTarget = false;

  /** Whose targets or inputs an object speaks of. */
  #ownersIn(fields: Fields): NxDependency["of"] {
    const projects = fields.raw("projects") ?? [];
    if (fields.flag("dependencies") || projects === "dependencies" || projects === "{dependencies}")
      return "dependencies";
    const patterns = projects === "self" || projects === "{self}" ? [] : [projects].flat();
    if (!isStringList(patterns)) throw fields.error("projects", "must be a string or a list of strings.");
    return patterns.length === 0 ? "self" : patterns;
  }

  #dependency(entry: string | Fields): NxDependency {
    if (typeof entry === "string")
      return { target: entry.replace(/^\^/, ""), of: entry.startsWith("^") ? "dependencies" : "self" };
    const target = entry.text("target");
    if (target === undefined) throw entry.error("target", "is missing. Name the target to wait for.");
    const forwardsArgs = entry.choice("params", ["forward", "ignore"]) === "forward";
    const of = this.#ownersIn(entry);
    this.unfollowed.push(...entry.unfollowed());
    return { target, of, forwardsArgs };
  }

  #input(entry: string | Fields): NxInput[] {
    if (typeof entry === "string") {
      if (/^!?\{(projectRoot|workspaceRoot)\}/.test(entry)) return [{ files: entry }];
      return [{ name: entry.replace(/^\^/, ""), of: entry.startsWith("^") ? "dependencies" : "self" }];
    }
    const files = entry.text("fileset");
    const env = entry.text("env");
    const name = entry.text("input");
    const of = this.#ownersIn(entry);
    // The trace shows which installed packages, and which results of other tasks, a script reads.
    entry.accept("externalDependencies", "dependentTasksOutputFiles", "transitive");
    this.unfollowed.push(...entry.unfollowed());
    if (env !== undefined) return [{ env }];
    if (files !== undefined) return of === "self" ? [{ files }] : [{ name: files, of }];
    return name === undefined ? [] : [{ name, of }];
  }

  #inputs(fields: Fields, key: string): NxInput[] | undefined {
    return fields.mixedList(key)?.flatMap((entry) => this.#input(entry));
  }

  #target(fields: Fields): NxTarget {
    const target = {
      dependsOn: fields.mixedList("dependsOn")?.map((entry) => this.#dependency(entry)),
      inputs: this.#inputs(fields, "inputs"),
      outputs: fields.list("outputs"),
      cache: fields.flag("cache"),
      continuous: fields.flag("continuous"),
    };
    fields.accept("metadata");
    this.unfollowed.push(...fields.unfollowed(["syncGenerators"]));
    const isNoScript = ["executor", "command", "options"].some((key) => fields.keys.includes(key));
    return { ...target, isNoScript };
  }

  namedInputs(fields: Fields): NxConfig["namedInputs"] {
    const table = fields.object("namedInputs");
    return table.keys.map((name) => [name, this.#inputs(table, name) ?? []]);
  }

  targets(fields: Fields, key: string): NxConfig["targetDefaults"] {
    const table = fields.object(key);
    // The defaults of any other executor are for targets that are no scripts.
    const names = table.keys.filter((name) => name === SCRIPT_EXECUTOR || !/^(\/\/|nx:|@.+\/.+:)/.test(name));
    const readable = names.filter((name) => !Array.isArray(table.raw(name)));
    const targets = readable.map((name) => [name, this.#target(table.object(name))] as const);
    const unread = table.keys.filter((name) => !readable.includes(name) && !name.startsWith("//"));
    for (const name of unread)
      this.unfollowed.push({ file: table.file, path: table.pathOf(name), isHarmless: !names.includes(name) });
    this.hasUnreadTarget ||= readable.length < names.length;
    return targets;
  }

  /** `sources` are a project's configs, the later ruling the earlier. */
  project(sources: readonly Fields[]): NxProject {
    const project = {
      name: sources.map((fields) => fields.text("name")).findLast(Boolean),
      tags: sources.flatMap((fields) => fields.list("tags") ?? []),
      implicitDependencies: sources.flatMap((fields) => fields.list("implicitDependencies") ?? []),
      namedInputs: sources.flatMap((fields) => this.namedInputs(fields)),
      targets: sources.flatMap((fields) => this.targets(fields, "targets")),
    };
    for (const fields of sources) {
      fields.accept("$schema", "projectType", "sourceRoot", "root", "metadata");
      this.unfollowed.push(...fields.unfollowed(["generators", "release", "prefix", "includedScripts"]));
    }
    return project;
  }
}

/** Null without an nx.json. */
export async function readNx(apps: readonly App[], watch: Watcher): Promise<NxConfig | null> {
  const root = await readConfigFile(".", ["nx.json"], watch);
  if (root === undefined) return null;
  const reader = new Reader();
  const namedInputs = reader.namedInputs(root);
  const targetDefaults = reader.targets(root, "targetDefaults");
  const runnerOptions = root.object("tasksRunnerOptions").object("default").object("options");
  const cacheableOperations = runnerOptions.list("cacheableOperations") ?? [];
  root.accept("$schema");
  const unfollowed = root.unfollowed(HARMLESS_KEYS).filter(({ path }) => {
    const value = root.raw(path);
    // Nx's own presets say nothing of scripts.
    const isPreset = path === "extends" && String(value).startsWith("nx/presets/");
    return !isPreset && !(Array.isArray(value) && value.length === 0);
  });

  let hasOnlyScripts = !unfollowed.some(({ path }) => /^(plugins|extends|targetDependencies)$/.test(path));
  const projects: [string, NxProject][] = [];
  for (const { dir, manifest } of apps) {
    const inManifest = new Fields(manifest, joinPath(dir, "package.json")).object("nx");
    const inFile = await readConfigFile(dir, ["project.json"], watch);
    if (inFile === undefined && manifest["nx"] === undefined) continue;
    const choosesOtherwise = inManifest.keys.some((key) => key === "includedScripts" || key === "name");
    if (inFile !== undefined || dir === "." || choosesOtherwise) hasOnlyScripts = false;
    projects.push([dir, reader.project(inFile === undefined ? [inManifest] : [inManifest, inFile])]);
  }
  return {
    namedInputs,
    targetDefaults,
    cacheableOperations,
    projects,
    hasOnlyScripts: hasOnlyScripts && !reader.hasUnreadTarget,
    unfollowed: [...unfollowed, ...reader.unfollowed],
  };
}
