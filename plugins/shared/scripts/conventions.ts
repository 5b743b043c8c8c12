// The setting that puts tsmk's conventions before a project's scripts.
import type { Build } from "../../../core/api/index.js";
import { UsageError, suggest } from "../../../core/kit.js";
import { CONVENTIONS } from "../settings.js";

const JOBS = ["build", "test", "lint", "typecheck"] as const;

export type JobName = (typeof JOBS)[number];

export function prefersConventions({ declared }: Build, job: JobName): boolean {
  const names = declared.setting(CONVENTIONS)?.get() ?? [];
  const unknown = names.find((name) => name !== "*" && !JOBS.some((known) => known === name));
  if (unknown === undefined) return names.includes("*") || names.includes(job);
  throw new UsageError(
    `CONVENTIONS: no job "${unknown}".${suggest(unknown, JOBS, `They are ${JOBS.join(", ")}.`)}`,
  );
}
