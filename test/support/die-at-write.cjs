// Preloaded into tsmk: SIGKILL just after its DIE_AT-th change to the disk, or half way through a write.
const fs = require("node:fs");

let remaining = Number(process.env.DIE_AT);
delete process.env.NODE_OPTIONS;
for (const name of ["writeFileSync", "renameSync", "unlinkSync", "rmSync"]) {
  const real = fs[name];
  fs[name] = (path, content, ...rest) => {
    if (--remaining > 0) return real(path, content, ...rest);
    try {
      real(path, name === "writeFileSync" ? content.slice(0, content.length >> 1) : content, ...rest);
    } finally {
      process.kill(process.pid, "SIGKILL");
    }
  };
}
