// What other plugins may use of this one. Every run loads this, so the rest waits until it is needed.
export { installFingerprint } from "./install.js";

export const linkedFolders = async (): Promise<readonly string[]> =>
  (await import("./sources/linking.js")).linkedFolders();
