// A package manager's answer on how it starts scripts, asked for once and kept in the memo cache.
import type { Project } from "../../../../core/api/index.js";
import type { Watcher } from "../../../../core/api/project.js";
import { digestOf, hexDigestOf } from "../../../../core/kit.js";
import type { Answer, Question } from "./ask.js";

/** What the memo cache holds. Of an answer that may hold a secret, it has only a name. */
type Memo = { readonly answer: Answer | null } | { readonly privateId: string };

/** The variables whose values a manager reads or may replace. Of any other, only the presence counts, as a sign of a CI service. */
const READ_BY_MANAGERS =
  /^(p?npm_.*|corepack_.*|xdg_.*|.*_proxy|PATH|HOME|PREFIX|DESTDIR|NODE(_ENV|_PATH)?|EDITOR|VISUAL|(NO_|FORCE_)?COLOR|TERM|CI(_NAME)?|GITHUB_SERVER_URL|RUNNER_ENVIRONMENT)$/i;
/** These come and go from one script or shell to the next. */
const PASSING = /^(TSMK_.*|OLDPWD|SHLVL|_)$/;

const pending = new Map<string, Promise<Answer | undefined>>();
const privateAnswers = new Map<string, Answer>();
/** Where asking has failed in a run, it is not tried again for each script. */
const failed = new WeakMap<Project, Set<string>>();

function fingerprintOf({ root, program, pkg, env }: Question): string {
  const variables = Object.keys(env)
    .filter((name) => !PASSING.test(name))
    .sort()
    .map((name) => (READ_BY_MANAGERS.test(name) ? [name, env[name]] : name));
  return hexDigestOf(
    JSON.stringify([root, program, pkg.isRoot, process.execPath, process.version, variables]),
  );
}

async function lookUp(
  project: Project,
  question: Question,
  fingerprint: string,
): Promise<Answer | undefined> {
  const askNow = async (watch: Watcher): Promise<Answer | undefined> =>
    (await import("./ask.js")).ask(question, watch);
  const compute = async (watch: Watcher): Promise<Memo> => {
    const answer = await askNow(watch);
    if (!answer?.isPrivate) return { answer: answer ?? null };
    const privateId = digestOf(`${process.pid} ${Date.now()} ${fingerprint}`);
    privateAnswers.set(privateId, answer);
    return { privateId };
  };
  // A few slots, so that environments which take turns keep their answers, and old ones do not pile up.
  const key = `script environment ${question.pkg.isRoot} ${fingerprint[0]}`;
  const memo = await project.remember(key, compute, fingerprint);
  if ("answer" in memo) return memo.answer ?? undefined;
  return privateAnswers.get(memo.privateId) ?? askAgain(project, memo.privateId, askNow);
}

/** An earlier run had the answer, and did not write it down. */
async function askAgain(
  project: Project,
  privateId: string,
  askNow: (watch: Watcher) => Promise<Answer | undefined>,
): Promise<Answer | undefined> {
  let answer: Answer | undefined;
  const compute = async (watch: Watcher): Promise<null> => {
    answer = await askNow(watch);
    return null;
  };
  await project.remember("private script environment", compute, [privateId, process.pid, Date.now()]);
  if (answer !== undefined) privateAnswers.set(privateId, answer);
  return answer;
}

/** Undefined if the script has to go through the manager. Scripts that start together share one question. */
export async function answerTo(project: Project, question: Question): Promise<Answer | undefined> {
  const fingerprint = fingerprintOf(question);
  if (failed.get(project)?.has(fingerprint)) return undefined;
  if (!pending.has(fingerprint)) {
    const lookingUp = lookUp(project, question, fingerprint).finally(() => pending.delete(fingerprint));
    pending.set(fingerprint, lookingUp);
  }
  const answer = await pending.get(fingerprint);
  if (answer === undefined) failed.set(project, new Set([...(failed.get(project) ?? []), fingerprint]));
  return answer;
}
