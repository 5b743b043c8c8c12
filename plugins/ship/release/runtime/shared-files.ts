// Moving the files outside releases/ from one version to another, without losing an operator's changes.
import {
  chmodSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { isFile, lstatIfPresent } from "../../../../core/kit.js";
import { mergeEnv } from "./config-files.js";
import { CURRENT, ENV_FILE, currentText, defaultOf, type Boot } from "./layout.js";

interface Content {
  readonly bytes: Buffer;
  readonly mode: number;
}

const NOTHING = Buffer.alloc(0);

const read = (file: string): Content | undefined =>
  isFile(file) ? { bytes: readFileSync(file), mode: statSync(file).mode & 0o777 } : undefined;
const same = (a: Content | undefined, b: Content | undefined): boolean =>
  a === undefined || b === undefined ? a === b : a.bytes.equals(b.bytes);
const targetOf = (path: string): string | undefined =>
  lstatIfPresent(path)?.isSymbolicLink() ? readlinkSync(path) : undefined;

function replace(path: string, make: ((draft: string) => void) | undefined): void {
  if (make === undefined) return rmSync(path, { force: true });
  const draft = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    make(draft);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Through a link, since an operator may keep the file elsewhere. */
function put(file: string, content: Content | undefined): void {
  replace(
    content !== undefined && isFile(file) ? realpathSync(file) : file,
    content &&
      ((draft) => {
        writeFileSync(draft, content.bytes, { mode: content.mode });
        chmodSync(draft, content.mode);
      }),
  );
}

const relink = (path: string, target: string | undefined): void =>
  replace(path, target === undefined ? undefined : (draft) => symlinkSync(target, draft));

export const makeCurrent = (root: string, boot: Boot): void =>
  put(`${root}/${CURRENT}`, { bytes: Buffer.from(currentText(boot)), mode: 0o644 });

export interface Move {
  /** What the operator should know. */
  readonly notes: readonly string[];
  undo(): void;
}

export function moveSharedFiles(root: string, from: Boot, to: Boot): Move {
  const notes: string[] = [];
  const undoings: (() => void)[] = [];
  const undo = (): void => undoings.toReversed().forEach((each) => each());
  const change = (file: string, content: Content | undefined): void => {
    const before = read(file);
    put(file, content);
    undoings.push(() => put(file, before));
  };
  try {
    for (const path of new Set([...from.shared.files, ...to.shared.files])) {
      const file = `${root}/${path}`;
      const own = read(file);
      const [base, next] = [from, to].map(({ version }) => read(`${root}/${defaultOf(version, path)}`));
      if (same(base, next) || same(own, next)) continue;
      // Its mode may be what keeps it secret.
      if (same(own, base)) change(file, next && { ...next, mode: own?.mode ?? next.mode });
      else if (path === ENV_FILE && own !== undefined)
        change(file, {
          ...own,
          bytes: mergeEnv(own.bytes, base?.bytes ?? NOTHING, next?.bytes ?? NOTHING, path),
        });
      else if (next !== undefined) {
        change(`${file}.new`, next);
        notes.push(`${path} has your changes, and is kept. That of ${to.version} is ${path}.new.`);
      }
    }
    for (const path of new Set([from, to].flatMap(({ shared }) => Object.keys(shared.links)))) {
      const link = `${root}/${path}`;
      const own = targetOf(link);
      if (own !== from.shared.links[path] || (own === undefined && lstatIfPresent(link))) continue;
      relink(link, to.shared.links[path]);
      undoings.push(() => relink(link, own));
    }
    for (const folder of to.shared.folders) mkdirSync(`${root}/${folder}`, { recursive: true });
  } catch (error) {
    undo();
    throw error;
  }
  return { notes, undo };
}
