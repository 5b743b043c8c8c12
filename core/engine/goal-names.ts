// What a name stands for: a target, a task, or a file that one of them makes.
import type { Build } from "../api/plugin.js";
import type { TaskSet } from "../api/task.js";
import { UsageError } from "../base/errors.js";
import { statIfPresent } from "../base/paths.js";
import { suggest } from "../base/suggest.js";
import { relativeTo } from "../os/system.js";
import type { OpenProject } from "../project/project.js";
import type { Graph } from "./graph.js";
import type { Node } from "./node.js";

export class GoalNames {
  readonly #open: OpenProject;
  readonly #graph: Graph;
  readonly #build: Build;
  /** The set that gives a meaning to further words. */
  readonly #wordSet: TaskSet | undefined;
  readonly #meanings = new Map<string, string | undefined>();

  constructor(open: OpenProject, graph: Graph, build: Build) {
    this.#build = build;
    this.#wordSet = [...open.registry.sets.values()].find(({ words }) => words !== undefined);
    this.#open = open;
    this.#graph = graph;
  }

  /** A task that has hooks counts as a target. */
  isTarget(name: string): boolean {
    const { targets, hooks } = this.#open.registry;
    return targets.has(name) || hooks.has(name);
  }

  /** The task, or the name of the target. `origin` is what asks for it. */
  async require(name: string, origin: string): Promise<Node | string> {
    const found = await this.#resolve(name);
    if (found !== undefined) return found;
    if (this.#open.registry.instantiate(name)) return name;
    throw new UsageError(`${origin} names "${name}", which is no target or rule.${this.#hint(name)}`);
  }

  /** The name that a word of the command line stands for; undefined for a file that nothing makes. Any other word throws. */
  async ofWord(word: string): Promise<string | undefined> {
    const { registry } = this.#open;
    const meaning = await this.meaningOf(word);
    if (meaning !== undefined || registry.targets.has(word)) return meaning ?? word;
    await this.#graph.listEagerSets();
    const paths = this.#pathsOf(word);
    for (const name of [...paths, word]) if ((await this.#resolve(name)) !== undefined) return name;
    if (statIfPresent(paths[0]!)?.isFile()) return undefined;
    if (registry.instantiate(word)) return word;
    const hint = this.#hint(word, await this.#wordSet?.words?.known(this.#build));
    throw new UsageError(`no target "${word}".${hint || ' "tsmk help" lists the targets.'}`);
  }

  /** The name that a plugin gives to a word of the command line, such as that of a script. */
  async meaningOf(word: string): Promise<string | undefined> {
    if (!this.#meanings.has(word)) {
      const words = this.#wordSet?.words;
      const isOpen = words !== undefined && (await this.#isOpenToPlugin(word));
      this.#meanings.set(word, isOpen ? await words.resolve(word, this.#build) : undefined);
    }
    return this.#meanings.get(word);
  }

  async #isOpenToPlugin(word: string): Promise<boolean> {
    const { registry, project, isBuiltIn } = this.#open;
    const target = registry.targets.get(word);
    if (target !== undefined) return project.scriptArgs.length > 0 && isBuiltIn(target.plugin);
    await this.#graph.listEagerSets();
    for (const name of new Set([...this.#pathsOf(word), word]))
      if ((await this.#graph.find(name, this.#wordSet)) !== undefined) return false;
    return registry.patternFor(word) === undefined;
  }

  /** Throws if a hook extends something that does not exist. */
  async checkHooks(): Promise<void> {
    const { registry } = this.#open;
    for (const [name, [first]] of registry.hooks) {
      if (registry.targets.has(name)) continue;
      await this.#graph.listEagerSets();
      if ((await this.#graph.find(name)) !== undefined || registry.instantiate(name)) continue;
      throw new UsageError(
        `${first!.origin} extends "${name}", which is no target or rule.${this.#hint(name)}`,
      );
    }
  }

  /** A path on the command line starts at the folder that tsmk was started in, at a selected application, or at the root. */
  #pathsOf(word: string): string[] {
    const { root, startDir } = this.#open.project;
    const selected = this.#open.project.namedApps() ?? [];
    const folders = [startDir, ...selected.map(({ dir }) => `${root}/${dir}`), root];
    return folders.map((folder) => relativeTo(root, word[0] === "/" ? word : `${folder}/${word}`));
  }

  async #resolve(name: string): Promise<Node | string | undefined> {
    if (this.isTarget(name)) return name;
    await this.#graph.listEagerSets();
    return (await this.#graph.find(name)) ?? (await this.#graph.setMaking(name))?.target;
  }

  #hint(name: string, more: readonly string[] = []): string {
    const { targets } = this.#open.registry;
    const meant = [...targets.values()].find(({ knownAs }) => knownAs?.includes(name))?.name ?? name;
    return suggest(meant, [...targets.keys(), ...this.#graph.byName.keys(), ...more]);
  }
}
