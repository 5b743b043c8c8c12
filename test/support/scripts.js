// Workspaces whose packages have scripts.

/** The manifests of a workspace. A package's `needs` are its siblings, and the rest goes into its package.json. */
export function packages(members, rootScripts = {}) {
  const manifests = Object.entries(members).map(([name, { needs = [], ...rest }]) => [
    `packages/${name}/package.json`,
    { name, version: "1.0.0", dependencies: Object.fromEntries(needs.map((other) => [other, "*"])), ...rest },
  ]);
  return {
    "package.json": { name: "top", private: true, workspaces: ["packages/*"], scripts: rootScripts },
    ...Object.fromEntries(manifests),
  };
}

export const configured = (values) => ({ "tsmk.config.mjs": `export default ${JSON.stringify(values)};\n` });

/** The scripts that these lines report, sorted. */
export const ranIn = (lines) => lines.flatMap((line) => /^RUN (.*)/.exec(line)?.[1] ?? []).sort();

/** Whether the goal has any work. */
export const runs = async (rig, goal, env) => (await rig.run(`-q ${goal}`, { env })).status === 1;
