// The tests on several versions of Node. Each gets a tsmk of its own, so that hooks and rules run under that version.
import type { Build } from "../../../core/api/index.js";
import { ReportedFailure, UsageError, isFile } from "../../../core/kit.js";
import { table } from "../../shared/columns.js";
import { ownFile } from "../../shared/own-files.js";
import { CT_LOGS_DIR } from "../../shared/settings.js";
import { checkRange, provideNode } from "./binaries.js";
import { readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";

function countsIn(report: string): string[] {
  const [, tests, failed, skipped] =
    /tests="(\d+)" failures="(\d+)" errors="\d+" skipped="(\d+)"/.exec(
      isFile(report) ? readFileSync(report, "utf8") : "",
    ) ?? [];
  return tests === undefined
    ? ["-", "-", "-"]
    : [String(Number(tests) - Number(failed) - Number(skipped)), failed!, skipped!];
}

export async function runMatrix(build: Build, ranges: readonly string[]): Promise<void> {
  const { project, declared } = build;
  if (ranges.length === 0)
    throw new UsageError(
      'ci needs versions of Node. Write tsmk ci CI_NODE="22 24", or set ciNode in the config.',
    );
  ranges.forEach(checkRange);
  await build.lock();
  const words = [...project.argumentsFrom("")]
    .filter(([key]) => key !== "NODE_VERSION" && key !== "CT_LOGS_DIR")
    .map((pair) => pair.join("="));
  const chosen = project.chosenConfig;
  const flags = [
    "-C",
    project.startDir,
    `-j${build.jobLimit}`,
    ...(chosen === undefined ? [] : ["-f", resolve(chosen)]),
    ...(build.keepGoing ? ["-k"] : []),
  ];
  const rows: { node: string; version: string; result: string; counts: string[] }[] = [];
  for (const range of ranges) {
    const node = await provideNode(build, range);
    const logs = `${declared.setting(CT_LOGS_DIR)?.get() ?? "logs"}/node-${range.replaceAll(/[^\w.]/g, "")}`;
    await build.act("CI", `Node ${range}`, async ({ exec }) => {
      const version = (await exec(node, ["--version"], { capture: true })).stdout.trim().slice(1);

      rmSync(`${logs}/junit.xml`, { force: true });
      const args = [
        ownFile("bin/tsmk.js"),
        ...flags,
        "ci-setup",
        "tests",
        "ci-extra",
        ...words,
        `NODE_VERSION=${version}`,
        `CT_LOGS_DIR=${logs}`,
      ];
      const result = await exec(process.execPath, args, { env: { TSMK_HOME: project.home } }).then(
        () => "passed",
        (error: unknown) => {
          if (error instanceof ReportedFailure) throw error;
          return "FAILED";
        },
      );
      rows.push({ node: range, version, result, counts: countsIn(`${logs}/junit.xml`) });
    });
  }
  if (build.dryRun) return;
  const cells = rows.map(({ node, version, result, counts }) => [node, version, result, ...counts]);
  build.result(
    rows.map(({ node, version, result }) => ({ node, version, result })),
    `\n${table([["Node", "Version", "Result", "Passed", "Failed", "Skipped"], ...cells])}`,
  );
  if (rows.some(({ result }) => result !== "passed")) throw new ReportedFailure();
}
