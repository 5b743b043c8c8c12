// The part of npm-packlist that is used here. It ships no types.

declare module "npm-packlist" {
  import type { EventEmitter } from "node:events";

  class Walker extends EventEmitter {
    constructor(tree: object, options: object);
    /** Absolute: the folder that it lists. */
    readonly path: string;
    readonly tree: object;
    /** The names of the sets of rules. A later one wins. */
    readonly ignoreFiles: unknown[];
    start(): this;
    addIgnoreFile(name: string, done: () => void): void;
    injectRules(name: string, rules: readonly string[], done?: () => void): void;
    onstat(found: { st: { isSymbolicLink(): boolean }; entry: string }, done: () => void): void;
    stat(found: { entry: string }, done: () => void): void;
    walker(entry: string, options: object, done: () => void): void;
    walkerOpt(entry: string, options: object): object;
  }
  const packlist: { readonly Walker: typeof Walker };
  export default packlist;
}
