// In each of Jest's processes: tells which test file it works for.
//
// A worker runs many files. Each has a sandbox that reads its modules anew, but the transformers, the resolver and
// whatever the worker itself loads remember things from one file to the next. Their reads are for all files.
import Module, { createRequire } from "node:module";
import { describesThePlace, tellTracer } from "../../../../core/kit.js";
import { PLAN_VARIABLE, SECTIONS } from "../protocol.js";
import { openChannel, type Channel } from "./channel.js";
import { enterSection } from "./sections.js";

type Call = (this: unknown, ...args: unknown[]) => unknown;
type Exports = Record<string, unknown>;

interface Sandbox {
  readonly global: { readonly process: { env: Record<string, string | undefined> } };
}

const FRAMEWORK = /[\\/](jest-circus[\\/](build[\\/])?runner\.js|test-jest-runner\.cjs)$/;
const INSTALLED = Symbol.for("tsmk.jest-sections");

const planFile = process.env[PLAN_VARIABLE];
const { cache } = createRequire(import.meta.url);
const patched = new WeakSet<object>();
/** The sections of the calls under way that work for all files. */
const detours: string[] = [];
let channel: Channel | undefined;
let current: string | undefined;
let announced: string | undefined;

/** The main file of each copy of one of Jest's packages that is loaded. */
export const loadedPaths = (name: string): string[] =>
  Object.keys(cache).filter((path) => path.endsWith(`/node_modules/${name}/build/index.js`));

export const loadedCopies = (name: string): Exports[] =>
  loadedPaths(name).map((path) => cache[path]!.exports as Exports);

function announce(): void {
  const name = current && (detours.length === 0 ? current : detours.at(-1));
  if (name !== announced) enterSection(name);
  announced = name;
}

function forAllFiles(call: Call, section: string): Call {
  const leave = (): void => {
    detours.splice(detours.lastIndexOf(section), 1);
    announce();
  };
  return function (...args) {
    detours.push(section);
    announce();
    let result: unknown;
    try {
      result = call.apply(this, args);
    } finally {
      if (result instanceof Promise) result.then(leave, leave);
      else leave();
    }
    return result;
  };
}

/** Returns whether the first of the methods is there, as it is in the versions of Jest that are known. */
function patch(owner: object, methods: readonly string[], section: string): boolean {
  const members = owner as Record<string, Call | undefined>;
  if (!patched.has(owner))
    for (const name of methods) if (members[name]) members[name] = forAllFiles(members[name], section);
  patched.add(owner);
  return members[methods[0]!] !== undefined;
}

async function patchSharedParts(config: unknown): Promise<boolean> {
  const resolvers = loadedCopies("jest-resolve").map((exports) => exports["default"] as object);
  // The class is not exported.
  const transformers = await Promise.all(
    loadedCopies("@jest/transform").map((exports) => (exports["createScriptTransformer"] as Call)(config)),
  );
  return (
    resolvers.length > 0 &&
    transformers.length > 0 &&
    resolvers.every((each) => patch(each, ["findNodeModule", "findNodeModuleAsync"], SECTIONS.resolve)) &&
    transformers.every((each) =>
      patch(Object.getPrototypeOf(each) as object, ["transformSource", "transformSourceAsync"], SECTIONS.all),
    )
  );
}

/** The sandbox has a copy of the environment, and a copy counts without the variables that describe the machine. */
function watchVariables({ global: { process: inner } }: Sandbox): void {
  const note = (name: string | symbol): void => {
    if (typeof name === "string" && describesThePlace(name))
      tellTracer({ type: "note", kind: "variable", text: name });
  };
  inner.env = new Proxy(inner.env, {
    get: (real, name) => (note(name), Reflect.get(real, name)),
    has: (real, name) => (note(name), name in real),
  });
}

const ENTANGLING = ["collectCoverage", "shard", "onlyChanged", "findRelatedTests", "bail"];
const UNREPEATABLE = ["randomize", "onlyFailures"];

function tellOptions({ emit }: Channel, ...configs: Exports[]): void {
  for (const name of [...UNREPEATABLE, ...ENTANGLING].filter((each) =>
    configs.some((config) => config[each]),
  ))
    emit({
      type: "entangled",
      file: "",
      reason: `it has the option ${name}`,
      isRandom: UNREPEATABLE.includes(name),
    });
}

function inSection(run: Call): Call {
  return async function (...args) {
    const [globalConfig, config, sandbox, , path] = args as [Exports, Exports, Sandbox, unknown, string];
    if (current !== undefined) return run.apply(this, args);
    channel ??= openChannel(planFile);
    const file = channel.idOf(path);
    tellOptions(channel, globalConfig, config);
    watchVariables(sandbox);
    const isKnown = await patchSharedParts(config).catch(() => false);
    // A server that a global set-up has started in this process reads for all files.
    const hostsSetUp = !process.send && Boolean(globalConfig["globalSetup"] ?? config["globalSetup"]);
    current = isKnown && !hostsSetUp ? SECTIONS.file + file : SECTIONS.all;
    channel.emit({ type: "followed", file });
    announce();
    try {
      return await run.apply(this, args);
    } finally {
      current = undefined;
      announce();
    }
  };
}

/** Call it before Jest loads its test framework. */
export function followTestFiles(): void {
  if (planFile === undefined || Reflect.has(process, INSTALLED)) return;
  Reflect.set(process, INSTALLED, true);
  const loader = Module as unknown as { _load: Call };
  const load = loader._load;
  const loadForAll = forAllFiles(load, SECTIONS.all);
  loader._load = function (...args) {
    const exports = (Module.isBuiltin(args[0] as string) ? load : loadForAll).apply(this, args);
    if (!FRAMEWORK.test(args[0] as string)) return exports;
    const run = (exports as Exports)["default"] ?? exports;
    return typeof run === "function" ? inSection(run as Call) : exports;
  };
}
