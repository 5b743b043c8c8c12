// A project's test script; or its suites, unit tests and properties, on node:test or on its own runner.
import type { Build, Plugin } from "../../../core/api/index.js";
import { UsageError, isFolder } from "../../../core/kit.js";
import { parseShard } from "../../shared/shard.js";
import { narrowSince } from "../affected/exports.js";
import type { Kind } from "./files.js";
import { declareSettings } from "./settings.js";
import type { Tester } from "./tester.js";

const SUITE_ARGUMENTS = { t: "A group, group:case or outer:inner:case", c: "A case, in whichever group" };
const KINDS = {
  ct: { aliases: [], help: "Run the suites", arguments: SUITE_ARGUMENTS },
  eunit: { aliases: ["unit"], help: "Run the unit tests", arguments: { t: "A module, or module:case" } },
  prop: {
    aliases: ["proper", "triq"],
    help: "Check the properties",
    arguments: { t: "A module, or module:property" },
  },
} as const;

export const tests: Plugin = {
  name: "tests",
  setup(api) {
    const settings = declareSettings(api);
    let loaded: Promise<Tester> | undefined;
    const tester = (build: Build): Promise<Tester> =>
      (loaded ??= import("./tester.js").then(({ Tester }) => new Tester(build, settings)));
    const dry = { handlesDryRun: true };

    api.target({
      ...dry,
      name: "tests",
      help: "Run the test script; without one, the suites, unit tests and properties",
      check(project) {
        if (project.argument("t") || project.argument("c"))
          throw new UsageError("t= and c= need one kind of test. Write ct, eunit or prop in place of tests.");
        parseShard(settings.shard.get());
      },
      run: async (build) => (await tester(build)).runAll(),
    });
    for (const [kind, { aliases, help, arguments: accepted }] of Object.entries(KINDS)) {
      api.target({
        ...dry,
        name: kind,
        help,
        arguments: accepted,
        run: async (build) => (await tester(build)).run(kind as Kind),
      });
      for (const name of aliases)
        api.target({ name, help: `The same as ${kind}`, arguments: accepted, needs: [kind] });
    }
    api.target({
      ...dry,
      name: "ct-NAME",
      help: "Run one suite, or any test file of that name",
      arguments: SUITE_ARGUMENTS,
      instances: async (build) => (await tester(build)).fileNames(),
      run: async (build, name) => (await tester(build)).run("ct", name),
    });
    api.target({
      ...dry,
      name: "list-tests",
      help: "List the cases, each as the words that run it",
      run: async (build) => (await tester(build)).list(),
    });
    api.target({
      ...dry,
      name: "test-build",
      help: "Type-check and compile the tests",
      run: async (build) => (await tester(build)).testBuild.throwIfFailed(),
    });
    api.tasks({
      name: "test-build",
      target: "test-build",
      after: ["generate", "test-deps"],
      async narrow(build) {
        const isReached = await narrowSince(build);
        const { testBuild } = await tester(build);
        return (task) => testBuild.isWanted(task.app) && isReached?.(task) !== false;
      },
      list: async (build) => (await tester(build)).testBuild.list(),
      find: async (name) => (await loaded)?.testBuild.find(name),
    });

    const cleanLogs = async ({ act, project }: Build): Promise<void> => {
      const folder = settings.logs.get();
      if (project.namedApps() !== undefined || !isFolder(folder)) return;
      const { holdsOwnLogs, removeLogs } = await import("./logs.js");
      if (holdsOwnLogs(folder))
        await act("CLEAN", `${folder}/junit.xml and 1 more`, () => removeLogs(folder));
    };
    api.hook("distclean", cleanLogs, dry);
  },
};
