// Preloaded into tsmk: kills it just before its rename number DIE_AT_RENAME.
const fs = require("node:fs");

const { renameSync } = fs;
let left = Number(process.env.DIE_AT_RENAME);
fs.renameSync = (...args) => {
  if (--left === 0) process.kill(process.pid, "SIGKILL");
  return renameSync(...args);
};
