// Preloaded into tsmk: from its FAIL_FROM-th write on, the disk answers with the error FAIL_WITH.
// Mounting a real small or read-only disk would need rights that a test should not have.
const fs = require("node:fs");

const { FAIL_WITH: code, FAIL_FROM } = process.env;
const { writeFileSync } = fs;
let remaining = Number(FAIL_FROM);
delete process.env.NODE_OPTIONS;
fs.writeFileSync = (path, content, ...rest) => {
  if (--remaining > 0) return writeFileSync(path, content, ...rest);
  if (code === "ENOSPC") writeFileSync(path, "");
  // As from the kernel, a failed write names no file; a failed open does.
  throw Object.assign(new Error(code), code === "ENOSPC" ? { code } : { code, path });
};
