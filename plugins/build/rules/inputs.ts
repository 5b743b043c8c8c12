// A rule's inputs, sorted into what comes first and what it reads.
import { posix } from "node:path";
import type { Build } from "../../../core/api/index.js";
import { globMatcher, isGlob, isWithin, statIfPresent } from "../../../core/kit.js";
import { placeIn } from "../../shared/needs.js";

export interface RuleInputs {
  readonly needs: readonly string[];
  /** Paths named one by one. */
  readonly named: readonly string[];
  /** The folders that globs start from. */
  readonly folders: readonly string[];
  /** Undefined if there is no glob or folder. */
  readonly matches: ((path: string) => boolean) | undefined;
  /** The files, in the order of the rule's list. */
  expand(): Promise<string[]>;
}

export interface Names {
  /** A rule that is no file: a phony one, or a pattern as a whole. */
  isGroup(name: string): boolean;
  isOutput(path: string): boolean;
}

async function matcherOf(build: Build, dir: string, pattern: string): Promise<(path: string) => boolean> {
  const matches = await globMatcher(build.project, posix.normalize(pattern));
  return (path) => matches(dir === "." ? path : posix.relative(dir, path));
}

function baseOf(pattern: string): string {
  const parts = pattern.split("/");
  return (
    parts
      .slice(
        0,
        Math.max(
          0,
          parts.findIndex((part) => /[*?[{]/.test(part)),
        ),
      )
      .join("/") || "."
  );
}

/** An entry of `inputs`. `literal` marks one that is a path whatever characters it holds. */
export interface Entry {
  readonly text: string;
  readonly literal: boolean;
}

export async function sortInputs(
  build: Build,
  dir: string,
  entries: readonly Entry[],
  names: Names,
): Promise<RuleInputs> {
  const { root, glob, presenceOf } = build.project;
  const needs: string[] = [];
  const named: string[] = [];
  const folders: string[] = [];
  const exclusions: string[] = [];
  const wanted: ((path: string) => boolean)[] = [];
  const unwanted: ((path: string) => boolean)[] = [];
  const sources: (() => string[] | Promise<string[]>)[] = [];
  const isLeftOut = (path: string): boolean => unwanted.some((matches) => matches(path));
  const kept = (paths: string[]): string[] => paths.filter((path) => !isLeftOut(path));
  for (const { text, literal } of entries) {
    const path = placeIn(root, dir, text);
    const group = [path, text].find((name) => names.isGroup(name));
    if (!literal && (build.declared.targets.has(text) || group !== undefined)) {
      needs.push(group ?? text);
    } else if (literal || !isGlob(text) || names.isOutput(path) || statIfPresent(path) !== undefined) {
      named.push(path);
      sources.push(async () =>
        presenceOf(path) === "folder" ? kept(await glob(["**", "**/.*", "**/.*/**"], path)) : [path],
      );
      if (!literal && !names.isOutput(path) && presenceOf(path) !== "file") {
        wanted.push((other) => isWithin(path, other));
      }
    } else if (text.startsWith("!")) {
      exclusions.push(text);
      for (const pattern of [text.slice(1), `${text.slice(1)}/**`])
        unwanted.push(await matcherOf(build, dir, pattern));
    } else {
      folders.push(placeIn(root, dir, baseOf(text)));
      wanted.push(await matcherOf(build, dir, text));
      sources.push(async () => kept(await glob([text, ...exclusions], dir)));
    }
  }
  return {
    needs,
    named,
    folders,
    matches:
      wanted.length === 0 ? undefined : (path) => wanted.some((matches) => matches(path)) && !isLeftOut(path),
    async expand() {
      const files: string[][] = [];
      for (const source of sources) files.push(await source());
      return [...new Set(files.flat())];
    },
  };
}
