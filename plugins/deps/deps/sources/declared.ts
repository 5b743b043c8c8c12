// The direct dependencies as the config, the lock file and the store tell of them, with nothing fetched.
import type { Dependency } from "../../../../core/api/dependencies.js";
import type { Build } from "../../../../core/api/index.js";
import { filesAt, redact } from "../../../../core/kit.js";
import type { DepsSettings } from "../settings.js";
import { queryFor } from "./download.js";
import { readLock } from "./lock-file.js";
import type { Declarations } from "./requests.js";
import { parseSpec } from "./spec.js";
import { Store } from "./store.js";

export async function describeDeclared(
  build: Build,
  settings: DepsSettings,
  { requests, ignored, wishes }: Declarations,
  folder: string,
): Promise<Dependency[]> {
  const [lock, store] = [await readLock(), new Store(build.project.root, folder)];
  const direct = requests.filter(({ name, kind }) => kind === "testDeps" || !ignored.includes(name));
  const found: Dependency[] = [];
  for (const [name, own] of new Map(
    direct.map((request) => [request.name, direct.filter((other) => other.name === request.name)]),
  )) {
    const [source, spec] = [redact(own[0]!.spec), parseSpec(build, settings, own[0]!)];
    const locked = lock?.get(name)?.source === source ? lock.get(name) : undefined;
    const resolved =
      locked?.resolved ?? (await spec.method.expand?.(queryFor({ build, settings }, spec, build, undefined)));
    found.push({
      name,
      source,
      resolved: resolved && redact(resolved),
      pin: locked?.pin,
      dir: store.placeOf(name),
      isPatched: Object.hasOwn(wishes.patches, name),
      needs: locked?.needs?.map(([need]) => need) ?? [],
      needsBuild: filesAt(`${store.recordsOf(name)}/.`).length > 0,
      requests: own.map(({ spec: text, kind, by }) => ({
        name,
        spec: redact(text),
        kind,
        by,
        isDirect: true,
      })),
    });
  }
  return found;
}
