// Compiled tests lie in a mirror of the project, where a link stands for everything that was not compiled.
// So a path from a compiled file to a fixture, priv/ or package.json is the same as from its source.
import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { posix } from "node:path";
import type { App, Project } from "../../../core/api/index.js";
import { STATE_FOLDER, isFolder, joinPath } from "../../../core/base/paths.js";
import { slotId } from "../../../core/state/records.js";
import { exportsTypeScript } from "../../shared/builds/entries.js";
import { MIRRORS } from "../../shared/test-names.js";

export const mirrorOf = ({ dir }: App): string =>
  `${MIRRORS}/${dir === "." ? "root" : `${posix.basename(dir)}-${slotId(dir).slice(0, 8)}`}`;

export const compiledName = (source: string): string => source.replace(/\.([cm]?)tsx?$/, ".$1js");

/** The compiler would write through a link into the user's folders. */
export const emptyMirror = (app: App): void => rmSync(mirrorOf(app), { recursive: true, force: true });

export function furnishMirror(project: Project, app: App): Promise<void> {
  // A test that imports its package by name is led to them inside the mirror.
  const linksSources = exportsTypeScript(app.manifest);
  return project.remember(
    `mirror ${app.dir}`,
    (watch) => {
      const furnish = (dir: string): void => {
        const folder = posix.join(mirrorOf(app), dir);
        for (const each of [folder, dir]) watch.folder(each);
        if (!isFolder(folder) || !isFolder(dir)) return;
        const entries = readdirSync(folder, { withFileTypes: true });
        const present = new Set(entries.map(({ name }) => name));
        const originals = new Set(
          readdirSync(dir).filter((name) => name !== STATE_FOLDER && name !== ".git"),
        );
        const gone = entries.filter((entry) => entry.isSymbolicLink() && !originals.has(entry.name));
        const lacking = [...originals].filter(
          (name) => !present.has(name) && (linksSources || !present.has(compiledName(name))),
        );
        if (gone.length + lacking.length > 0) watch.forget();
        for (const { name } of gone) rmSync(`${folder}/${name}`);
        for (const name of lacking)
          symlinkSync(posix.relative(folder, joinPath(dir, name)), `${folder}/${name}`);
        for (const entry of entries) if (entry.isDirectory()) furnish(joinPath(dir, entry.name));
      };
      furnish(".");
    },
    linksSources,
  );
}
