// The applications of a workspace that is not the project's own, such as a dependency's checkout.
import type { App } from "../api/project.js";
import { Disk } from "../state/disk.js";
import { MemoCache } from "../state/memo-cache.js";
import { findApps } from "./workspace.js";

/** `root` is absolute. Nothing is written there. */
export const appsOfWorkspace = (root: string): Promise<App[]> => findApps(new MemoCache(new Disk(root)));
