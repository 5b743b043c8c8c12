// All stale .proto files in one run of buf, each with the result that it would have alone.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SourceError, joinPath } from "../../../core/kit.js";
import { outcomeOf, type Order, type Outcome, type Translation } from "../../shared/generators/generation.js";
import { Unusable } from "../../shared/generators/placeholders.js";
import { sentence } from "../../shared/generators/source-text.js";
import { Buf, type Complaint } from "./buf.js";
import { ProtoFiles } from "./imports.js";

const MAX_COMPLAINTS = 10;

interface Unit {
  readonly source: string;
  /** The source and all that it imports. */
  readonly files: readonly string[];
}

function faultOf(source: string, complaints: readonly Complaint[]): SourceError {
  const [first, ...others] = complaints.slice(0, MAX_COMPLAINTS) as [Complaint, ...Complaint[]];
  if (first.file === undefined) return new Unusable(source, 1, 1, sentence(first.message));
  const rest = others.map(
    ({ file, line, column, message }) => `\n${file}:${line}:${column}: ${sentence(message)}`,
  );
  return new SourceError(first.file, first.line, first.column, sentence(first.message) + rest.join(""));
}

/**
 * One complaint fails a whole run, and may only say that two files which never meet define the same name. So a
 * failed group is split until each fault belongs to one file. Imports stand before their importers in `units`.
 */
async function generate(buf: Buf, units: readonly Unit[], outcomes: Map<string, Outcome>): Promise<void> {
  const group = units.filter(({ source, files }) => {
    const inherited = files
      .map((file) => outcomes.get(file))
      .find((outcome) => outcome instanceof SourceError);
    if (inherited !== undefined) outcomes.set(source, inherited);
    return inherited === undefined;
  });
  if (group.length === 0) return;
  const complaints = await buf.generate(group.map(({ source }) => source));
  if (complaints.length === 0) {
    for (const { source } of group) outcomes.set(source, buf.codeOf(source));
    return;
  }
  if (group.length === 1) return void outcomes.set(group[0]!.source, faultOf(group[0]!.source, complaints));
  const blamed = new Set(complaints.map(({ file }) => file));
  const clear = group.filter(({ files }) => !files.some((file) => blamed.has(file)));
  const first = new Set(clear.length % group.length === 0 ? group.slice(0, group.length >> 1) : clear);
  await generate(buf, [...first], outcomes);
  await generate(
    buf,
    group.filter((unit) => !first.has(unit)),
    outcomes,
  );
}

export async function translate(
  orders: readonly Order[],
  { app, sources, tools }: Translation,
): Promise<Outcome[]> {
  const root = joinPath(app.dir, "src");
  const protos = new ProtoFiles(root, sources);
  const outcomes = new Map<string, Outcome>();
  const texts = new Map<string, string>();
  const units: Unit[] = [];
  for (const { source, job } of orders) {
    const closure = await outcomeOf(() => protos.closureOf(source, job));
    if (closure instanceof SourceError) {
      outcomes.set(source, closure);
      continue;
    }
    const fault = [...closure.values()].find((file) => file.fault !== undefined)?.fault;
    if (fault === undefined) units.push({ source, files: [...closure.keys()] });
    else outcomes.set(source, fault);
    for (const [path, { text }] of closure) texts.set(path, text);
  }
  const stage = mkdtempSync(join(tmpdir(), "tsmk-buf-"));
  try {
    const buf = new Buf(orders[0]!.job, tools, root, stage);
    for (const path of new Set(units.flatMap(({ files }) => files))) buf.add(path, texts.get(path)!);
    await generate(
      buf,
      units.sort((one, other) => one.files.length - other.files.length),
      outcomes,
    );
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
  return orders.map(({ source }) => outcomes.get(source)!);
}
