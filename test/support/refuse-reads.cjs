// Preloaded into tsmk: a file without read permission cannot be opened, as for anyone but root.
const fs = require("node:fs");

const { openSync } = fs;
delete process.env.NODE_OPTIONS;
fs.openSync = (path, ...rest) => {
  if ((fs.statSync(path, { throwIfNoEntry: false })?.mode ?? 0o400) & 0o400) return openSync(path, ...rest);
  throw Object.assign(new Error("EACCES"), { code: "EACCES", path });
};
