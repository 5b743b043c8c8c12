// Selection for node:test. Its name patterns cannot tell one group's case from another's, and run the hooks of
// empty groups. So the file's calls are collected first, and only the selected part is handed on.
import { AsyncLocalStorage } from "node:async_hooks";
import Module from "node:module";
import { reaches, selects, type Selection } from "../selection.js";

type Call = (...args: unknown[]) => unknown;

interface Item {
  readonly real: Call;
  readonly args: readonly unknown[];
  readonly path: readonly string[];
  /** A group's cases and groups, and its hooks. */
  readonly inside?: { readonly items: Item[]; readonly hooks: (() => unknown)[] };
  readonly isSkipped: boolean;
  /** While an async group's body runs. */
  pending?: Promise<unknown>;
  thrown?: { readonly error: unknown };
}

/** The calls come from a running test, and go straight through. */
const RUNNING = "running";
const HOOKS = ["before", "after", "beforeEach", "afterEach"];
const VARIANTS = ["skip", "todo", "only", "expectFailure"];

const isCall = (value: unknown): value is Call => typeof value === "function";

export function selectTests(
  nodeTest: object,
  selection: Selection,
  onKnown: (path: readonly string[]) => void,
): void {
  const context = new AsyncLocalStorage<Item | typeof RUNNING>();
  const rootHooks: (() => unknown)[] = [];
  let hasSelected = false;
  let queue: Promise<unknown> | undefined;

  const isWanted = ({ path, inside, isSkipped, thrown }: Item): boolean => {
    if (inside === undefined) return selects(selection, path);
    return (
      ((isSkipped || thrown !== undefined) && reaches(selection, path)) ||
      (thrown !== undefined && selection.t === undefined) ||
      inside.items.some(isWanted)
    );
  };
  const announce = ({ path, inside }: Item): void =>
    inside === undefined ? onKnown(path) : inside.items.forEach(announce);
  const isPending = (item: Item): boolean =>
    item.pending !== undefined || item.inside?.items.some(isPending) === true;
  const settle = async (item: Item): Promise<void> => {
    await item.pending;
    for (const inner of item.inside?.items ?? []) await settle(inner);
  };

  function handOn({ real, args, path, inside, thrown }: Item): unknown {
    if (inside === undefined) return real(...args);
    const options = args.find((arg) => typeof arg === "object") ?? {};
    return real(path.at(-1), options, () => {
      if (thrown !== undefined) throw thrown.error;
      for (const hook of inside.hooks) hook();
      for (const item of inside.items) if (isWanted(item)) handOn(item);
    });
  }

  function conclude(item: Item): unknown {
    announce(item);
    if (!isWanted(item)) return Promise.resolve();
    hasSelected = true;
    return context.run(RUNNING, () => {
      for (const hook of rootHooks.splice(0)) hook();
      return handOn(item);
    });
  }

  function collectBody(item: Item, body: Call): void {
    const fail = (error: unknown): void => void (item.thrown = { error });
    const suite = {
      name: item.path.at(-1),
      fullName: item.path.join(" > "),
      signal: new AbortController().signal,
    };
    try {
      const result = context.run(item, () => body.call(suite, suite));
      if (result instanceof Promise) item.pending = result.catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  const collector =
    (real: Call, isGroup: boolean, variant?: string): Call =>
    (...args) => {
      const parent = context.getStore();
      if (parent === RUNNING) return real(...args);
      const body = args.find(isCall);
      const name = (typeof args[0] === "string" && args[0]) || body?.name || "<anonymous>";
      const isSkipped =
        variant === "skip" ||
        args.some((arg) => typeof arg === "object" && (arg as { skip?: unknown } | null)?.skip);
      const item: Item = {
        real,
        args,
        path: [...(parent?.path ?? []), name],
        isSkipped,
        inside: isGroup ? { items: [], hooks: [] } : undefined,
      };
      parent?.inside!.items.push(item);
      if (isGroup && !isSkipped && body !== undefined) collectBody(item, body);
      if (parent !== undefined) return Promise.resolve();
      if (queue === undefined && !isPending(item)) return conclude(item);
      // In the file's order, though an earlier group is still being collected.
      const ready = Promise.resolve(queue)
        .then(() => settle(item))
        .then(() => ({ result: conclude(item) }));
      queue = ready;
      return ready.then(({ result }) => result);
    };

  const withVariants = (real: Call, isGroup: boolean): Call => {
    const variants = Object.entries(real).filter(([key]) => VARIANTS.includes(key));
    return Object.assign(
      collector(real, isGroup),
      Object.fromEntries(variants.map(([key, each]) => [key, collector(each as Call, isGroup, key)])),
    );
  };
  const hookCollector =
    (real: Call): Call =>
    (...args) => {
      const parent = context.getStore();
      if (parent === RUNNING || (parent === undefined && hasSelected))
        return context.run(RUNNING, () => real(...args));
      (parent?.inside!.hooks ?? rootHooks).push(() => real(...args));
      return undefined;
    };

  const exported = nodeTest as Record<string, Call>;
  const test = withVariants(nodeTest as Call, false);
  const describe = withVariants(exported["describe"]!, true);
  const hooks = Object.fromEntries(HOOKS.map((name) => [name, hookCollector(exported[name]!)]));
  // The named exports can be replaced. The default export is the function itself, so importers get a stand-in.
  Object.assign(nodeTest, test, hooks, { test, it: test, describe, suite: describe });
  const {
    name: _name,
    length: _length,
    prototype: _prototype,
    ...members
  } = Object.getOwnPropertyDescriptors(exported);
  Object.defineProperties(
    test,
    Object.fromEntries(Object.entries(members).filter(([key]) => key !== "arguments" && key !== "caller")),
  );
  Module.syncBuiltinESMExports();
  const loader = Module as unknown as { _load: Call };
  const load = loader._load;
  loader._load = (...args) => (args[0] === "node:test" ? test : load.apply(Module, args));
}
