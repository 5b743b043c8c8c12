// The process of a scout or a runner. It answers the questions that appear in its folder, one at a time.
import { readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import type { Plugin } from "../api/plugin.js";
import { STATE_FOLDER, isFolder, statIfPresent } from "../base/paths.js";
import { identify } from "../os/liveness.js";
import { ANSWER, ORDERS, QUESTION, RUNNER, SIGNAL, WORKING, type Asked, type Orders } from "./protocol.js";
import { ownerOf } from "./question.js";
import { Runner } from "./runner.js";
import { Sweeper } from "./sweep.js";

const WATCH_MS = 1000;
/** An answer that has lain this long was for a run that had no use for it. */
const UNCLAIMED_MS = 60_000;

export function serve(folder: string, root: string, builtIns: readonly Plugin[]): void {
  const self = identify(process.pid);
  const rootInode = statIfPresent(root)?.ino;
  const [sweeper, runner] = [new Sweeper(root), new Runner(root, builtIns)];
  const readJson = <T>(name: string): T => JSON.parse(readFileSync(`${folder}/${name}`, "utf8")) as T;
  const isAtHome = (): boolean =>
    statIfPresent(root)?.ino === rootInode && isFolder(`${root}/${STATE_FOLDER}`);
  const taken = new Set<string>();
  let lastAsked = Date.now();

  function leave(): never {
    if (ownerOf(folder) === self) rmSync(folder, { recursive: true, force: true });
    process.exit();
  }

  async function answer(name: string): Promise<void> {
    const file = `${folder}/${name.slice(0, -QUESTION.length)}`;
    const [{ errand, rewritten }, { slots, idleSeconds }] = [readJson<Asked>(name), readJson<Orders>(ORDERS)];
    const onWork = (): void => writeFileSync(file + WORKING, "");
    taken.add(name);
    const text = errand
      ? JSON.stringify(await runner.run(errand, { idleSeconds, onWork }))
      : sweeper.answer(slots, rewritten);
    writeFileSync(file, text);
    renameSync(file, file + ANSWER);
    for (const ending of [WORKING, QUESTION]) rmSync(file + ending, { force: true });
    taken.delete(name);
    lastAsked = Date.now();
  }

  function answerAll(): void {
    for (const name of readdirSync(folder).filter((each) => each.endsWith(QUESTION) && !taken.has(each))) {
      if (!isAtHome()) leave();
      answer(name).catch(leave);
    }
  }

  function tidy(): void {
    if (taken.size > 0) return;
    const isIdle = Date.now() > lastAsked + readJson<Orders>(ORDERS).idleSeconds * 1000;
    if (isIdle || runner.isWorn || !isAtHome() || ownerOf(folder) !== self) leave();
    for (const name of readdirSync(folder).filter((each) => each.endsWith(ANSWER))) {
      const file = `${folder}/${name}`;
      if (Date.now() - (statIfPresent(file)?.mtimeMs ?? Infinity) > UNCLAIMED_MS)
        rmSync(file, { force: true });
    }
  }

  process.on("uncaughtException", leave).on(SIGNAL, answerAll);
  setInterval(tidy, WATCH_MS);
  answerAll();
  // The first look parses the records, which is better done before anyone waits.
  if (!folder.endsWith(RUNNER)) sweeper.answer(readJson<Orders>(ORDERS).slots);
}
