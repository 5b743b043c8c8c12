// A random workspace with turbo.json files that Turborepo accepts.

const MEMBERS = ["a", "b", "c", "d"];
/** A task depends only on earlier ones, or on itself in earlier packages, so there is no cycle. */
const TASKS = ["gen", "pack", "probe", "ship"];
const FIELDS = [
  "dependencies",
  "dependencies",
  "devDependencies",
  "optionalDependencies",
  "peerDependencies",
];

/** A linear congruential generator, of which only the upper bits are used. */
function randomFrom(seed) {
  let state = Math.imul(seed, 2654435761);
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  return {
    chance: (odds) => next() < odds,
    pick: (items) => items[Math.floor(next() * items.length)],
    some: (items, odds) => items.filter(() => next() < odds),
  };
}

export function randomTurborepo(seed, version) {
  const { chance, pick, some } = randomFrom(seed);
  const isNew = version > 1;
  const table = isNew ? "tasks" : "pipeline";
  const scriptsOf = (names) => Object.fromEntries(names.map((name) => [name, "true"]));
  const rootTasks = some(TASKS, 0.3);

  function taskOf(name, isInherited) {
    const earlier = TASKS.slice(0, TASKS.indexOf(name));
    const lists = {
      dependsOn: [
        `^${name}`,
        ...earlier.flatMap((other) => [other, `^${other}`, `${pick(MEMBERS)}#${other}`]),
        ...earlier.filter((other) => rootTasks.includes(other)).map((other) => `//#${other}`),
      ],
      inputs: [
        "src/**",
        "!src/*.md",
        "*.json",
        "$TURBO_DEFAULT$",
        ...(isNew ? ["$TURBO_ROOT$/shared/**"] : []),
      ],
      outputs: ["dist/**", "!dist/cache/**", "out.txt", ...(isNew ? ["$TURBO_ROOT$/site/**"] : [])],
      env: ["A_URL", "*_KEY", "B_*", "!B_URL", "!A_*", "!VITE_Y"],
    };
    const task = chance(0.3) ? { cache: chance(0.5) } : {};
    for (const [key, entries] of Object.entries(lists)) {
      const inherits = isNew && isInherited && chance(0.5) ? ["$TURBO_EXTENDS$"] : [];
      if (chance(0.6)) task[key] = [...inherits, ...some(entries, 0.35)];
    }
    return task;
  }

  const goal = pick(TASKS.slice(1));
  const tasks = Object.fromEntries(TASKS.map((name) => [name, taskOf(name, false)]));
  for (const name of TASKS) if (chance(0.4)) tasks[`${pick(MEMBERS)}#${name}`] = taskOf(name, false);
  for (const name of rootTasks) tasks[`//#${name}`] = { dependsOn: some([`^${name}`], 0.5) };
  const globalEnv = some(["A_KEY", "B_U*"], 0.3);
  const globals =
    isNew && chance(0.3)
      ? { futureFlags: { globalConfiguration: true }, global: { env: globalEnv } }
      : { globalEnv };
  const files = {
    "package.json": {
      name: "top",
      packageManager: "npm@10.0.0",
      workspaces: ["packages/*"],
      scripts: scriptsOf(some(TASKS, 0.7)),
      devDependencies: Object.fromEntries(some(MEMBERS, 0.2).map((name) => [name, "*"])),
    },
    "turbo.json": { ...globals, [table]: tasks },
  };

  const withConfig = [];
  for (const [index, name] of MEMBERS.entries()) {
    const manifest = { name, version: "1.0.0", scripts: scriptsOf(some(TASKS, 0.7)) };
    for (const other of [...some(MEMBERS.slice(0, index), 0.6), ...some(["vite"], 0.3)]) {
      const field = other === "vite" ? "dependencies" : pick(FIELDS);
      manifest[field] = { ...manifest[field], [other]: "*" };
    }
    files[`packages/${name}/package.json`] = manifest;
    if (chance(0.4)) continue;
    const own = some(TASKS, 0.5).map((task) => {
      if (!isNew || chance(0.75)) return [task, taskOf(task, true)];
      return [
        task,
        chance(0.4) ? { extends: false } : { extends: false, cache: true, ...taskOf(task, false) },
      ];
    });
    const extended = isNew ? some(chance(0.5) ? withConfig : withConfig.toReversed(), 0.6) : [];
    files[`packages/${name}/turbo.json`] = { extends: ["//", ...extended], [table]: Object.fromEntries(own) };
    withConfig.push(name);
  }
  return { files, goal, filter: chance(0.3) ? pick(MEMBERS) : undefined };
}
