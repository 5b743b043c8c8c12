// Node takes a file without an ending for CommonJS or for a module by where it lies, so this is valid as both.
((start) => {
  "use strict";
  if (!process.getBuiltinModule) {
    console.error(`${process.argv[1]}: this is Node ${process.version}. Install 20.19 or later.`);
    process.exit(2);
  }
  const [fs, path] = ["fs", "path"].map((name) => process.getBuiltinModule(name));
  const contents = __CONTENTS__;
  const require = process.getBuiltinModule("module").createRequire(fs.realpathSync(process.argv[1]));

  function privateFolder() {
    const [temporary, uid] = [fs.realpathSync(require("os").tmpdir()), process.getuid?.()];
    const shared = path.join(temporary, `escripts-${uid}`);
    fs.mkdirSync(shared, { recursive: true, mode: 0o700 });
    const stats = fs.lstatSync(shared);
    if (stats.isDirectory() && stats.uid === uid && (stats.mode & 0o077) === 0) return shared;
    const own = fs.mkdtempSync(`${shared}-`);
    process.on("exit", () => fs.rmSync(own, { recursive: true, force: true }));
    return own;
  }

  // The embedded files, in their places beside where the modules were.
  function unpack() {
    if (contents.files.length === 0) return path.dirname(fs.realpathSync(process.argv[1]));
    const root = path.join(privateFolder(), contents.id);
    for (const folder of contents.folders) fs.mkdirSync(path.join(root, folder), { recursive: true });
    for (const [name, size, mode, packed] of contents.files) {
      const file = path.join(root, name);
      if (fs.statSync(file, { throwIfNoEntry: false })?.size === size) continue;
      fs.mkdirSync(path.dirname(file), { recursive: true });
      const content = require("zlib").inflateRawSync(Buffer.from(packed, "base64"));
      fs.writeFileSync(`${file}.${process.pid}`, content, { mode });
      fs.renameSync(`${file}.${process.pid}`, file);
    }
    return root;
  }

  let root;
  function place(name) {
    try {
      return path.join((root ??= unpack()), name);
    } catch (error) {
      console.error(
        `${process.argv[1]}: cannot unpack its files: ${error.message}. Set TMPDIR to a writable folder.`,
      );
      process.exit(1);
    }
  }

  function locate(name) {
    const filename = place(name);
    const url = require("url").pathToFileURL(filename).href;
    return { url, filename, dirname: path.dirname(filename), resolve: (other) => new URL(other, url).href };
  }

  let exported;
  if (contents.files.length > 0) process.env.ESCRIPT_DIR = place(contents.app);
  if (contents.program) process.argv[1] = place(contents.program);
  start(require, locate, (given) => (exported = given)).then(async () => {
    const main = exported.main ?? exported.default?.main;
    const status = typeof main === "function" ? await main(process.argv.slice(2)) : undefined;
    if (Number.isInteger(status)) process.exitCode = status;
  });
  // oxlint-disable-next-line no-unused-vars -- the modules use them
})(async (require, __tsmkLocate, __tsmkRun) => {
  "use strict";
  // oxlint-disable-next-line no-unused-expressions -- the modules take its place
  __MODULES__;
});
