// list-deps, query-deps and outdated.
import { resolve } from "node:path";
import type { Dependency, Versions } from "../../../core/api/dependencies.js";
import type { Build } from "../../../core/api/index.js";
import { ReportedFailure, describeError, isFolder, relativeTo } from "../../../core/kit.js";
import { table } from "../../shared/columns.js";
import type { DepsSettings } from "./settings.js";
import type { SourceDeps } from "./source-deps.js";
import { queryFor } from "./sources/download.js";
import { readRequests, type Request } from "./sources/requests.js";
import { parseSpec } from "./sources/spec.js";

const isFetched = ({ version }: Dependency): boolean => version !== undefined;

export async function listDeps(build: Build, sources: SourceDeps): Promise<void> {
  const { root, startDir } = build.project;
  const found = (await sources.list(build, sources.askedKinds())).filter(isFetched);
  const folders = found.map(({ dir }) => relativeTo(startDir, resolve(root, dir))).sort();
  build.result(folders, folders.join("\n"));
}

function shortPin({ pin = {}, version }: Dependency): string {
  const exact = pin["commit"]?.slice(0, 12) ?? (pin["revision"] && `r${pin["revision"]}`);
  return [pin["version"] ?? version, exact].filter(Boolean).join(", ");
}

/** With the kinds that DEP_TYPES names, and those that have been fetched before. */
async function listKnown(
  build: Build,
  sources: SourceDeps,
  settings: DepsSettings,
): Promise<readonly Dependency[]> {
  const requests = readRequests(build, settings);
  const isThere = (kind: string): boolean =>
    requests.every(
      (request) => request.kind !== kind || isFolder(`${sources.folder(build)}/${request.name}`),
    );
  return sources.list(build, [...sources.askedKinds(), ...requests.map(({ kind }) => kind).filter(isThere)]);
}

export async function queryDeps(build: Build, sources: SourceDeps, settings: DepsSettings): Promise<void> {
  const all = await listKnown(build, sources, settings);
  const asked = all.flatMap((dependency) => dependency.requests.map((request) => ({ request, dependency })));

  const lines: string[] = [];
  const branch = (own: typeof asked, indent: string): void => {
    for (const [index, { request, dependency }] of own.entries()) {
      const isLast = index === own.length - 1;
      const state =
        request.spec === dependency.source ? shortPin(dependency) : `lost to "${dependency.source}"`;
      const notes = [
        request.kind === "deps" ? "" : request.kind,
        state,
        dependency.isPatched ? "patched" : "",
        isFetched(dependency) ? "" : "not fetched",
      ].filter(Boolean);
      lines.push(
        `${indent}${isLast ? "└─" : "├─"} ${request.name}: ${request.spec}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`,
      );
      // Its own needs stand once, under the request that won.
      if (request !== dependency.requests[0]) continue;
      const below = asked.filter((each) => !each.request.isDirect && each.request.by === dependency.name);
      const place = (each: (typeof asked)[number]): number => dependency.needs.indexOf(each.request.name);
      branch(
        below.sort((a, b) => place(a) - place(b)),
        indent + (isLast ? "   " : "│  "),
      );
    }
  };
  for (const app of new Set(
    asked.filter(({ request }) => request.isDirect).map(({ request }) => request.by),
  )) {
    lines.push(app);
    branch(
      asked.filter(({ request }) => request.isDirect && request.by === app),
      "",
    );
  }
  build.result(all, lines.join("\n"));
}

export async function outdated(build: Build, sources: SourceDeps, settings: DepsSettings): Promise<void> {
  const direct = readRequests(build, settings);
  const pinned = (await listKnown(build, sources, settings)).filter(({ pin }) => pin !== undefined);
  const ask = async ({ name, source, resolved, pin, dir }: Dependency): Promise<Versions | undefined> => {
    // Only the config's own spec still has its credentials.
    const own = resolved === undefined ? direct.find((request) => request.name === name) : undefined;
    const request: Request = own ?? {
      name,
      spec: resolved ?? source,
      kind: "deps",
      by: "",
      isDirect: false,
      origin: dir,
      base: ".",
    };
    const spec = parseSpec(build, settings, request);
    return spec.method.versions?.(queryFor({ build, settings }, spec, build, pin));
  };
  const answers = await Promise.allSettled(pinned.map(ask));
  const rows = answers.flatMap((answer, index) => {
    const { name, source } = pinned[index]!;
    if (answer.status === "rejected") {
      if (answer.reason instanceof ReportedFailure) throw answer.reason;
      build.warn(`cannot check ${name}: ${describeError(answer.reason)}`);
      return [];
    }
    const { current = "", wanted = "", latest } = answer.value ?? {};
    return current === wanted && latest === undefined ? [] : [{ name, current, wanted, latest, source }];
  });
  const cells = rows.map(({ name, current, wanted, latest, source }) => [
    name,
    current,
    wanted,
    latest ?? "",
    source,
  ]);
  build.result(
    rows,
    rows.length === 0 ? "" : table([["Name", "Current", "Wanted", "Latest", "Source"], ...cells]),
  );
  if (answers.some(({ status }) => status === "rejected"))
    throw new Error("some dependencies could not be checked.");
}
