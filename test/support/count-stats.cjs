// Preloaded into tsmk: at its end, writes to $STATS_FILE how often it asked about a path that holds "common/".
const fs = require("node:fs");

delete process.env.NODE_OPTIONS;
let count = 0;
const counting =
  (stat) =>
  (path, ...rest) => {
    if (String(path).includes("common/")) count++;
    return stat(path, ...rest);
  };
fs.statSync = counting(fs.statSync);
fs.lstatSync = counting(fs.lstatSync);
process.on("exit", () => fs.writeFileSync(process.env.STATS_FILE, String(count)));
