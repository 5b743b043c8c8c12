// `tsmk each s=SCRIPT`.
import type { App, Build, Task } from "../../../core/api/index.js";
import { UsageError, suggest } from "../../../core/kit.js";
import { orderApps } from "../../build/compile/exports.js";
import { askedApps } from "../../shared/apps.js";
import { closure } from "../../shared/closure.js";
import { withArgs } from "../../shared/scripts/direct/dialects.js";
import { runScript } from "../../shared/scripts/run.js";
import { scriptNamesOf, stepsOf } from "../../shared/scripts/steps.js";
import { SHARD_VARIABLE, isDealtHere, shardsItself } from "../../shared/shard.js";
import { appsSince } from "./since.js";

export async function eachTasks(build: Build): Promise<Task[]> {
  const { project } = build;
  const script = project.argument("s");
  if (!script) throw new UsageError("each needs a script. Write s=NAME, as in s=test.");
  // A workspace's own script is mostly the one that runs its members'.
  const isRootAlone = askedApps(project).every(({ dir }) => dir === ".");
  const candidates = isRootAlone ? project.apps : project.apps.slice(1);
  const having = candidates.filter(({ manifest }) => stepsOf(manifest, script).length > 0);
  if (having.length === 0) {
    const names = candidates.flatMap(({ manifest }) => scriptNamesOf(manifest));
    throw new UsageError(`s=${script}: no application has that script.${suggest(script, names)}`);
  }
  const reached = await appsSince(build);
  const apps = having.filter(
    (app) => reached.includes(app) && askedApps(project).includes(app) && isDealtHere(build, app, script),
  );
  const args = project.scriptArgs;
  const before = orderApps(project);
  const nameOf = ({ dir }: App): string => `each:${dir}`;
  return apps.map((app) => {
    const steps = stepsOf(app.manifest, script);
    const env = shardsItself(app, script) ? {} : { [SHARD_VARIABLE]: undefined };
    // An application that is left out hands on what it needs.
    const earlier = closure([...before.get(app)!], (other) =>
      apps.includes(other) ? [] : [...before.get(other)!],
    );
    return {
      name: nameOf(app),
      label: "RUN",
      subject: `${script} in ${app.name}`,
      origin: `the script "${script}" of ${app.name}`,
      app: app.dir,
      phony: true,
      // A build writes where another tsmk would.
      isUnlocked: script !== "build",
      needs: earlier.filter((other) => apps.includes(other)).map(nameOf),
      command: steps.map(([name, command]) => withArgs(command, name === script ? args : [])).join("\n"),
      run: (job) => runScript(project, job, app, script, { args, env }),
    };
  });
}
