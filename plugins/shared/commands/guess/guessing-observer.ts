// An observer that does not see into a command. It goes by the hints, each of which has a module in this folder.
import type { Tools } from "../../../../core/api/command.js";
import type { Hints, Observer } from "../observer.js";
import { compareListings, takeListing } from "./listing.js";
import { makesAccount } from "./make-database.js";
import { nestedAccount } from "./nested-build.js";
import { installedToolsOf } from "./programs.js";
import { parseReadLog } from "./read-log.js";

export function guessingObserver(tools: Tools, hints: Hints): Observer {
  const { places = [], namesTools, make, readLog, nestedBuild } = hints;
  // Now, since the command may install or remove them.
  const installedTools = namesTools ? installedToolsOf(namesTools.text, namesTools.dir) : [];
  const before = takeListing(places);
  return {
    exec: tools.exec,
    found: new Set(before.keys()),
    async finish() {
      const accounts = [
        ...(make === undefined ? [] : [await makesAccount(tools, make)]),
        ...(nestedBuild === undefined ? [] : [await nestedAccount(nestedBuild)]),
      ];
      const logged = readLog === undefined ? [] : parseReadLog(readLog);
      return {
        read: [...installedTools, ...logged, ...accounts.flatMap(({ read }) => read)],
        made: new Set(accounts.flatMap(({ made }) => made)),
        // Last, since even a question to make may write: it remakes the files that a Makefile includes.
        ...compareListings(before, takeListing(places)),
      };
    },
  };
}
