// `tsmk publish`: the new versions go up one by one. Only the registry knows what is done, so a second run resumes.
import type { Build, Setting } from "../../../core/api/index.js";
import {
  ReportedFailure,
  UsageError,
  describeError,
  isFile,
  joinPath,
  readText,
  redact,
} from "../../../core/kit.js";
import { isOffline } from "../../shared/http/network.js";
import { packageManagerOf } from "../../shared/tools/package-manager.js";
import { npmClient } from "./npm-client.js";
import { askedPackages } from "./packages.js";
import { planUploads, type Step } from "./plan.js";
import { hasTerminal, statedRegistry, type Client } from "./registry.js";
import { yarnClient } from "./yarn-client.js";

const NAMES_REGISTRY = /^\s*"?((@[^:\s]+:)?registry|npmRegistryServer|npmPublishRegistry)\b/m;

function clientOf(build: Build): Client {
  const fix = "Run tsmk pack, and publish the tarballs yourself.";
  const { kind, program } = packageManagerOf(build.project.apps[0]!, fix);
  if (kind === "yarn") return yarnClient(build);
  // Bun takes its registries and tokens from .npmrc, as npm does.
  return npmClient(build, program === "bun" ? "npm" : program);
}

/** Only the root's settings are read, and to pass over these could make a private package public. */
function refuseOwnSettings({ project }: Build): void {
  for (const pack of askedPackages(project)) {
    if (pack.app.dir === "." || statedRegistry(pack) !== undefined) continue;
    for (const file of [".npmrc", ".yarnrc", ".yarnrc.yml"].map((name) => joinPath(pack.app.dir, name)))
      if (isFile(file) && NAMES_REGISTRY.test(readText(file)))
        throw new UsageError(
          `${file} names a registry, but publish reads only the root's settings. Name it in the publishConfig.registry of ${pack.name}.`,
        );
  }
}

const nameOf = ({ pack }: Step): string => `${pack.name}@${pack.version}`;

async function send(build: Build, client: Client, step: Step): Promise<void> {
  const subject = `${nameOf(step)} as ${step.tag} to ${redact(step.registry)}`;
  const reason = "the registry lacks this version";
  // The line of work in progress is drawn again and again, and would wipe out a prompt.
  const mayPrompt = hasTerminal() && !build.dryRun;
  await build.act("PUBLISH", subject, (tools) => mayPrompt || client.upload(tools, step), { reason });
  if (mayPrompt) await client.upload(build, step);
}

export async function publishNew(build: Build, tag: Setting<string>): Promise<void> {
  if (build.declared.targets.get("pack")?.plugin !== "publish")
    throw new UsageError('publish needs the built-in "pack", which the config replaces. Rename your own.');
  if (isOffline(build)) throw new UsageError("publish has to ask the registry. Run it with OFFLINE=0.");
  await build.make(["pack"]);
  refuseOwnSettings(build);
  const client = clientOf(build);
  const steps = await planUploads(build, client, tag);
  const left: Step[] = [];
  for (const step of steps) {
    if (left.some(({ pack }) => !build.keepGoing || step.needs.includes(pack.app))) {
      left.push(step);
      continue;
    }
    try {
      await send(build, client, step);
    } catch (error) {
      if (error instanceof ReportedFailure) throw error;
      build.error(`cannot publish ${nameOf(step)}. ${describeError(error)}`);
      left.push(step);
    }
  }
  const gone = steps.filter((step) => !left.includes(step));
  build.result(
    gone.map(({ pack: { name, version }, ...step }) => ({
      name,
      version,
      tag: step.tag,
      registry: redact(step.registry),
    })),
    steps.length === 0 && !build.dryRun ? "Every version is published already." : "",
  );
  if (left.length === 0) return;
  build.error(`not published: ${left.map(nameOf).join(", ")}. Mend the cause, and run tsmk publish again.`);
  throw new ReportedFailure();
}
