// A module's exported fast-check properties, each as a case of node:test.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type * as FastCheck from "fast-check";
import { selects } from "../selection.js";
import { failureOf, type Channel } from "./channel.js";

const PROPERTY_NAME = /^prop(_|[A-Z])/;

async function check({ plan }: Channel, exported: unknown): Promise<void> {
  const { seed, runs } = plan.properties!;
  const fc = createRequire(plan.files[0]!.source)("fast-check") as typeof FastCheck;
  const property: unknown = typeof exported === "function" ? await exported() : exported;
  if (typeof (property as Partial<FastCheck.IProperty<unknown>> | undefined)?.generate !== "function")
    throw new Error("this is no property. Export fc.property(...), or a function that returns one.");
  const details = await fc.check(property as FastCheck.IRawProperty<unknown>, {
    seed,
    ...(runs && { numRuns: runs }),
  });
  if (!details.failed) return;
  if (details.counterexample === null) throw new Error(await fc.asyncDefaultReportMessage(details));
  const { message, stack } = failureOf(details.errorInstance ?? (details as { error?: unknown }).error);
  const text = `Counterexample: ${fc.stringify(details.counterexample)}\nFound in run ${details.numRuns} of seed ${seed}, and shrunk ${details.numShrinks} times.\n${message}`;
  throw Object.assign(new Error(text), { stack: `${text}\n${stack ?? ""}` });
}

export async function runProperties(
  channel: Channel,
  test: (name: string, body: () => Promise<void>) => unknown,
): Promise<void> {
  const {
    files: [file],
    selection = {},
  } = channel.plan;
  const loaded = (await import(pathToFileURL(file!.built).href)) as Record<string, unknown>;
  const exports = { ...(loaded["default"] as object), ...loaded };
  for (const [name, exported] of Object.entries(exports).filter(
    ([key, value]) => PROPERTY_NAME.test(key) && Object(value) === value,
  )) {
    channel.emit({ type: "known", file: file!.id, path: [name] });
    if (selects(selection, [name])) test(name, () => check(channel, exported));
  }
}
