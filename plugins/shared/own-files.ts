// The files of the package that these plugins ship in.
import { join } from "node:path";
import { packageRootOf } from "../../core/kit.js";

let root: string | undefined;

export function ownFile(name: string): string {
  root ??= packageRootOf(import.meta.url);
  return join(root, name);
}
