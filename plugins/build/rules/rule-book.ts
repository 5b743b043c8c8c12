// From rules to tasks: one for a plain rule, and one for each file that a pattern rule fits.
import { mkdirSync } from "node:fs";
import { posix } from "node:path";
import type { Build, Task } from "../../../core/api/index.js";
import { isFile, lstatIfPresent } from "../../../core/kit.js";
import { appAt } from "../../shared/apps.js";
import { placeIn } from "../../shared/needs.js";
import { cachingOf, callFor, commandSignature, runCommand, serviceOf, type Instance } from "./command.js";
import { isPattern, stemOf, withStem, type Definition } from "./definitions.js";
import { sortInputs, type Names, type RuleInputs } from "./inputs.js";

const folderOf = (pattern: string): string => posix.dirname(`${pattern.slice(0, pattern.indexOf("%"))}x`);

export class RuleBook implements Names {
  readonly #build: Build;
  readonly #plain: readonly Definition[];
  readonly #patterns: readonly Definition[];
  readonly #groups: ReadonlySet<string>;
  /** Of the plain rules, and of the pattern rules' instances found so far. */
  readonly #outputs = new Set<string>();
  /** Pattern rules over files that a later target makes. Each is one task, since its files cannot be listed yet. */
  readonly #late = new Map<Definition, Task>();

  constructor(definitions: readonly Definition[], build: Build) {
    this.#build = build;
    this.#plain = definitions.filter(({ name }) => !isPattern(name));
    this.#patterns = definitions.filter(({ name }) => isPattern(name));
    this.#groups = new Set(
      definitions.filter(({ name, rule }) => rule.phony || isPattern(name)).map(({ name }) => name),
    );
    for (const definition of this.#plain)
      for (const path of this.#outputsOf(definition, "")) this.#outputs.add(path);
  }

  isGroup(name: string): boolean {
    return this.#groups.has(name);
  }

  isOutput(path: string): boolean {
    return this.#outputs.has(path);
  }

  async list(): Promise<Task[]> {
    const stems = await this.#findStems();
    const tasks: Task[] = [];
    for (const definition of this.#plain) tasks.push(await this.#taskFor(definition, ""));
    for (const definition of this.#patterns) {
      const own = [...(stems.get(definition) ?? [])].sort();
      for (const stem of own) tasks.push(await this.#taskFor(definition, stem));
      const needs = own.map((stem) => withStem(definition.name, stem));
      tasks.push(this.#late.get(definition) ?? { name: definition.name, label: "GEN", phony: true, needs });
    }
    return tasks;
  }

  /** For a file that no listed task makes: the task of a pattern rule that needs no source, or a late one. */
  async find(name: string): Promise<Task | undefined> {
    for (const definition of this.#patterns) {
      const stem = isPattern(name) ? undefined : stemOf(definition.name, name);
      if (stem === undefined) continue;
      if (this.#late.has(definition)) return this.#late.get(definition);
      if (this.#sourceOf(definition) === undefined) return this.#taskFor(definition, stem);
    }
    return undefined;
  }

  #outputsOf({ name, rule, dir }: Definition, stem: string): string[] {
    if (rule.phony) return [];
    const paths = [name, ...(rule.outputs ?? []).map((path) => placeIn(this.#build.project.root, dir, path))];
    return [...new Set(stem ? paths.map((path) => withStem(path, stem)) : paths)];
  }

  /** The first input with a `%`: the files that fit it decide which instances a pattern rule has. */
  #sourceOf({ rule, dir }: Definition): string | undefined {
    const source = rule.inputs?.find((input) => isPattern(input) && !input.startsWith("!"));
    return source && placeIn(this.#build.project.root, dir, source);
  }

  async #filesFitting(source: string): Promise<string[]> {
    const ending = /[\w.]*$/.exec(source)![0];
    return this.#build.project.glob([`**/*${ending}`], folderOf(source));
  }

  /** Undefined also for the rule's own products, as with "%.min.js" from "%.js". */
  #stemFrom(definition: Definition, source: string, path: string): string | undefined {
    const ownStem = stemOf(definition.name, path);
    const isProduct = ownStem !== undefined && withStem(source, ownStem).length < path.length;
    return isProduct ? undefined : stemOf(source, path);
  }

  async #findStems(): Promise<Map<Definition, Set<string>>> {
    const early = new Map<Definition, { source: string; files: string[] }>();
    for (const definition of this.#patterns) {
      const source = this.#sourceOf(definition);
      if (source === undefined) continue;
      const isLate = (await this.#build.targetMaking(folderOf(source))) !== undefined;
      if (isLate) this.#late.set(definition, await this.#lateTask(definition, source));
      else early.set(definition, { source, files: await this.#filesFitting(source) });
    }
    const explicit = new Set(this.#outputs);
    const stems = new Map([...early.keys()].map((definition) => [definition, new Set<string>()]));
    // One rule's outputs may be another's sources; a chain passes each rule at most once.
    for (let round = 0; round < early.size; round++) {
      for (const [definition, { source, files }] of early) {
        for (const path of [...(round === 0 ? files : []), ...this.#outputs]) {
          const stem = this.#stemFrom(definition, source, path);
          if (stem === undefined || explicit.has(withStem(definition.name, stem))) continue;
          stems.get(definition)!.add(stem);
          for (const output of this.#outputsOf(definition, stem)) this.#outputs.add(output);
        }
      }
    }
    return stems;
  }

  #inputsOf(
    { rule, dir }: Definition,
    stem: string,
    keep: (input: string) => boolean = () => true,
  ): Promise<RuleInputs> {
    const entries = (rule.inputs ?? []).filter(keep).map((input) => {
      if (!stem || !isPattern(input)) return { text: input, literal: false };
      const literal = !/[*?!{]/.test(input);
      return { text: withStem(input, literal ? stem : stem.replaceAll(/[*?[\]{}()!|+@]/g, "\\$&")), literal };
    });
    return sortInputs(this.#build, dir, entries, this);
  }

  async #instance(definition: Definition, stem: string, inputs: RuleInputs): Promise<Instance> {
    const outputs = this.#outputsOf(definition, stem);
    const files = (await inputs.expand()).filter((path) => !outputs.includes(path));
    return { target: stem ? withStem(definition.name, stem) : definition.name, outputs, inputs: files, stem };
  }

  #shared(definition: Definition, inputs: RuleInputs): Omit<Task, "name"> {
    const { rule, origin } = definition;
    return {
      label: rule.phony ? "RUN" : "GEN",
      origin,
      app: appAt(this.#build.project.apps, definition.name)?.dir,
      needs: inputs.needs,
      inputs: inputs.named,
      inputFolders: inputs.folders,
      uses: inputs.matches,
      env: rule.env,
      mayUpdateInPlace: true,
      phony: rule.phony,
      isUnlocked: rule.phony,
      cache: cachingOf(this.#build, definition),
      signature: commandSignature(definition),
    };
  }

  async #taskFor(definition: Definition, stem: string): Promise<Task> {
    const inputs = await this.#inputsOf(definition, stem);
    let instance: Instance | undefined;
    return {
      ...this.#shared(definition, inputs),
      name: stem ? withStem(definition.name, stem) : definition.name,
      outputs: this.#outputsOf(definition, stem),
      findInputs: async () => (instance = await this.#instance(definition, stem, inputs)).inputs,
      get command() {
        return instance && callFor(definition, instance)?.display;
      },
      ...(definition.rule.service
        ? { label: "START", service: { find: () => serviceOf(definition, instance!) } }
        : {
            run:
              definition.rule.run === undefined
                ? undefined
                : (job) => runCommand(this.#build, definition, instance!, job),
          }),
    };
  }

  async #lateTask(definition: Definition, source: string): Promise<Task> {
    const common = await this.#inputsOf(definition, "", (input) => !isPattern(input));
    let instances: Instance[] = [];
    return {
      ...this.#shared(definition, common),
      name: definition.name,
      cache: cachingOf(this.#build, definition, () => instances.flatMap((instance) => instance.outputs)),
      inputFolders: [folderOf(source), ...common.folders],
      findInputs: async () => {
        instances = [];
        for (const path of await this.#filesFitting(source)) {
          const stem = this.#stemFrom(definition, source, path);
          if (stem === undefined || this.#outputs.has(withStem(definition.name, stem))) continue;
          instances.push(await this.#instance(definition, stem, await this.#inputsOf(definition, stem)));
        }
        return instances.flatMap((instance) => instance.inputs);
      },
      run: async (job) => {
        // A command that appends must see what it would see in a clean build.
        job.claim([]);
        job.claim(instances.flatMap((instance) => instance.outputs));
        for (const instance of instances) {
          for (const output of instance.outputs) mkdirSync(posix.dirname(output), { recursive: true });
          await runCommand(this.#build, definition, instance, job);
          const missing = instance.outputs.find((output) => !lstatIfPresent(output));
          if (missing !== undefined) throw new Error(`it did not make "${missing}". Write to that path.`);
          // The claim took only those that were not there before.
          for (const output of instance.outputs.filter(isFile))
            job[job.isBuildOutput(output) ? "wrote" : "left"]([output]);
        }
      },
    };
  }
}
