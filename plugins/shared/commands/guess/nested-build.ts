// What another tsmk read and made, from its records.
import { resolve } from "node:path";
import { STATE_FOLDER, findRoot, recordedWork, relativeTo } from "../../../../core/kit.js";
import type { Read } from "../observer.js";

export async function nestedAccount(dir: string): Promise<{ read: Read[]; made: string[] }> {
  const root = await findRoot(resolve(dir), false);
  const place = (path: string): string => relativeTo(process.cwd(), resolve(root, path));
  const { read, made } = recordedWork(root, `${root}/${STATE_FOLDER}`);
  return { read: read.map((each) => ({ ...each, path: place(each.path) })), made: made.map(place) };
}
