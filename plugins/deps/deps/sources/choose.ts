// Which version of each dependency wins: the direct ones first, then depth first in listed order.
import type { DependencyKind } from "../../../../core/api/dependencies.js";
import { UsageError, redact, suggest } from "../../../../core/kit.js";
import { obtain } from "./checkout.js";
import type { Choice } from "./choice.js";
import { installEarly } from "./npm.js";
import { Inspector } from "./packages.js";
import { LOCK_FILE, type Request } from "./requests.js";
import type { Pass } from "./resolution.js";
import { parseSpec, withRef } from "./spec.js";

const MAX_DEPENDENCIES = 1000;

/** Waits for all, so that nothing still writes when the pass is abandoned, and fails as the first in order did. */
export async function allInOrder(work: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(work))
    if (outcome.status === "rejected") throw outcome.reason;
}

export class Chooser {
  readonly choices = new Map<string, Choice>();
  readonly #pass: Pass;
  readonly #localNames: ReadonlyMap<string | undefined, string>;
  readonly #overrides: ReadonlyMap<string, string>;

  constructor(pass: Pass) {
    this.#pass = pass;
    this.#localNames = new Map(pass.request.apps.map(([dir, name]) => [name, dir]));
    this.#overrides = new Map(Object.entries(pass.request.overrides));
  }

  async run(): Promise<void> {
    const { requests, kinds, only, ignored, update, isPartial } = this.#pass.request;
    const direct = requests.filter(({ name, kind }) => kind === "testDeps" || !ignored.includes(name));
    for (const request of direct) {
      const dir = this.#localNames.get(request.name);
      if (dir !== undefined) {
        const where = dir === "." ? "this project itself" : `the local application in ${dir}`;
        throw new UsageError(
          `${request.origin}: "${request.name}" is ${where}, which always wins. Remove this entry${dir === "." ? "" : ", and name it in localDeps"}.`,
        );
      }
      this.#choose(request, true);
    }
    const isWanted = ({ name, kind }: Request): boolean =>
      only === undefined ? kinds.includes(kind) : only.includes(name);
    await this.#fetch(direct.filter(isWanted));
    for (const request of direct)
      await this.#descend(
        this.choices.get(request.name)!,
        request.kind === "buildDeps" ? "deps" : request.kind,
        isWanted(request),
        [],
      );

    const named = [...this.#overrides.keys()]
      .filter((key) => key.endsWith("_commit"))
      .map((key) => [`dep_${key}`, key.slice(0, -"_commit".length)]);
    for (const [word, name] of [
      ...named,
      ...(update === undefined || update === "*" ? [] : [[`n=${update}`, update]]),
    ]) {
      if (!this.choices.has(name!) && !isPartial && !this.#pass.build.dryRun)
        throw new UsageError(
          `${word}: no source dependency "${name}".${suggest(name!, this.choices.keys(), '"tsmk query-deps" lists them.')}`,
        );
    }
  }

  #choose(request: Request, warns: boolean): void {
    const { build, settings, warn } = this.#pass;
    const { name } = request;
    const chosen = this.choices.get(name);
    if (chosen === undefined) {
      if (this.choices.size >= MAX_DEPENDENCIES)
        throw new UsageError(
          `${request.origin}: that makes more than ${MAX_DEPENDENCIES} source dependencies, the limit.`,
        );
      const twin = [...this.choices.keys()].find((other) => other.toLowerCase() === name.toLowerCase());
      if (twin !== undefined)
        throw new UsageError(
          `${request.origin}: "${name}" and "${twin}" would share one folder on a disk that ignores case. Rename one.`,
        );
      const winner = this.#overridden(request);
      if (request.isDirect && !this.#pass.request.isPartial) parseSpec(build, settings, winner);
      this.choices.set(name, { request: winner, requests: [request], kinds: new Set(), isWanted: false });
      return;
    }
    if (
      chosen.requests.some(
        ({ by, kind, isDirect }) =>
          by === request.by && isDirect === request.isDirect && (kind === request.kind || !isDirect),
      )
    )
      return;
    chosen.requests.push(request);
    const identityOf = (each: Request): string => {
      try {
        return parseSpec(build, settings, each).identity;
      } catch {
        // A spec that lost need not be one that this project can fetch.
        return each.spec;
      }
    };
    if (!warns || identityOf(request) === identityOf(chosen.request)) return;
    const winner = chosen.request === chosen.requests[0] ? chosen.request.by : "the command line";
    warn(
      `${name}: using "${redact(chosen.request.spec)}" for ${winner}, and not "${redact(request.spec)}" for ${request.by}.`,
    );
  }

  #overridden(request: Request): Request {
    const { name } = request;
    const [spec, ref] = [this.#overrides.get(name), this.#overrides.get(`${name}_commit`)];
    const given =
      spec === undefined
        ? request
        : {
            ...request,
            spec,
            origin: `dep_${name}`,
            base: this.#pass.build.project.startDir,
            finalBase: undefined,
          };
    const origin = `dep_${name}_commit`;
    return ref === undefined
      ? given
      : { ...given, spec: withRef(this.#pass.build, given.spec, ref, origin), origin };
  }

  async #fetch(requests: readonly Request[]): Promise<void> {
    const { build, settings } = this.#pass;
    const fresh = [...new Set(requests.map(({ name }) => this.choices.get(name)!))].filter(
      ({ isWanted }) => !isWanted,
    );
    const specs = fresh.map(({ request }) => parseSpec(build, settings, request));
    await allInOrder(
      fresh.map(async (choice, index) => {
        choice.isWanted = true;
        choice.checkout = await obtain(this.#pass, choice.request, specs[index]!);
      }),
    );
    // One at a time, since a config runs in its own folder.
    for (const choice of fresh) {
      const { request, checkout } = choice;
      if (checkout === undefined) continue;
      const isTaken = (name: string): boolean =>
        this.#localNames.has(name) ||
        this.#pass.request.requests.some(
          (other) =>
            other.name === name &&
            other.name !== request.name &&
            (other.kind === request.kind || ["deps", "buildDeps"].includes(other.kind)),
        );
      const inspector = new Inspector(this.#pass, request, checkout, (found) =>
        installEarly(this.#pass, choice, found),
      );
      choice.contents = await inspector.inspect(isTaken);
    }
  }

  /** For one that is not fetched, the lock file tells. */
  #requestsOf({ request: { name }, contents }: Choice): readonly Request[] {
    const rest = {
      kind: "deps",
      by: name,
      isDirect: false,
      origin: `${LOCK_FILE}: ${name}`,
      base: this.#pass.store.placeOf(name),
    } as const;
    const all =
      contents?.requests ??
      this.#pass.lock.entries.get(name)?.needs?.map(([need, spec]) => ({ ...rest, name: need, spec })) ??
      [];
    return all.filter(
      (request) => !this.#localNames.has(request.name) && !this.#pass.request.ignored.includes(request.name),
    );
  }

  async #descend(
    choice: Choice,
    kind: DependencyKind,
    isWanted: boolean,
    trail: readonly Choice[],
  ): Promise<void> {
    if (trail.includes(choice) && choice.contents !== undefined) {
      const cycle = [...trail.slice(trail.indexOf(choice)), choice]
        .map(({ request }) => request.name)
        .join(" -> ");
      throw new UsageError(
        `these dependencies need each other: ${cycle}. Remove one of the links, or name one in ignoreDeps.`,
      );
    }
    const requests = this.#requestsOf(choice);
    const isDone = (request: Request): boolean =>
      !isWanted || choice.contents === undefined || this.choices.get(request.name)?.isWanted === true;
    if (choice.kinds.has(kind) && requests.every(isDone)) return;
    choice.kinds.add(kind);
    const fetches = isWanted && choice.contents !== undefined;
    for (const request of requests) this.#choose(request, fetches);
    if (fetches) await this.#fetch(requests);
    for (const { name } of requests)
      await this.#descend(this.choices.get(name)!, kind, fetches, [...trail, choice]);
  }
}
