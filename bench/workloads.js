// The projects that are measured. Each is written afresh for each tool.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const installed = (name) => fileURLToPath(new URL(`node_modules/${name}`, import.meta.url));

export function put(dir, path, content) {
  fs.mkdirSync(dirname(join(dir, path)), { recursive: true });
  fs.writeFileSync(join(dir, path), typeof content === "string" ? content : JSON.stringify(content, null, 2));
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
/** Number 0 is under everything, in a graph about as deep as the logarithm of its size. */
const below = (index) =>
  index === 0 ? [] : [...new Set([2, 3].map((fanOut) => Math.floor((index - 1) / fanOut)))];

export function moduleSource(index, packages) {
  const uses = [...below(index).map((other) => `total${other}`), ...packages.map((other) => `fromP${other}`)];
  return [
    ...below(index).map((other) => `import { total${other} } from "./m${other}.js";`),
    ...packages.map((other) => `import { total0 as fromP${other} } from "@w/p${other}";`),
    fs
      .readFileSync(new URL("module.ts.tmpl", import.meta.url), "utf8")
      .replaceAll("$N", index)
      .replace("$USES", uses.map((name) => ` + ${name}([])`).join("")),
  ].join("\n");
}

function writePackage(dir, name, modules, packages, build) {
  for (const index of upTo(modules))
    put(dir, `src/m${index}.ts`, moduleSource(index, index === 0 ? packages : []));
  put(
    dir,
    "src/index.ts",
    upTo(modules)
      .map((index) => `export { total${index}, Queue${index} } from "./m${index}.js";\n`)
      .join(""),
  );
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    lib: ["es2023"],
    types: [],
    strict: true,
    skipLibCheck: true,
  };
  const layout = {
    composite: true,
    sourceMap: true,
    rootDir: "src",
    outDir: "dist",
    tsBuildInfoFile: "dist/.tsbuildinfo",
  };
  const references = packages.map((other) => ({ path: `../p${other}` }));
  put(dir, "tsconfig.json", {
    compilerOptions: { ...compilerOptions, ...layout },
    include: ["src"],
    references,
  });
  const wired = {
    command: "tsc -p .",
    clean: "if-file-deleted",
    files: ["src/**", "tsconfig.json"],
    output: ["dist/**"],
  };
  put(dir, "package.json", {
    name,
    version: "1.0.0",
    type: "module",
    exports: "./dist/index.js",
    dependencies: Object.fromEntries(packages.map((other) => [`@w/p${other}`, "*"])),
    scripts: { build, wired: "wireit" },
    wireit: { wired: { ...wired, dependencies: packages.map((other) => `../p${other}:wired`) } },
  });
}

function generate(dir, packages, modules, build) {
  put(dir, ".gitignore", ["node_modules", "dist", ".turbo", ".wireit", ".tsmk", ""].join("\n"));
  if (packages === 1) return writePackage(dir, "single", modules, [], build);
  fs.mkdirSync(join(dir, "node_modules/@w"), { recursive: true });
  for (const index of upTo(packages)) {
    writePackage(join(dir, `packages/p${index}`), `@w/p${index}`, modules, below(index), build);
    fs.symlinkSync(`../../packages/p${index}`, join(dir, `node_modules/@w/p${index}`));
  }
  put(dir, "tsconfig.json", {
    files: [],
    references: upTo(packages).map((index) => ({ path: `packages/p${index}` })),
  });
  put(dir, "turbo.json", { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } } });
  put(dir, "package.json", {
    name: "workspace",
    private: true,
    packageManager: "npm@11.0.0",
    workspaces: ["packages/*"],
    scripts: { wired: "wireit" },
    wireit: { wired: { dependencies: upTo(packages).map((index) => `./packages/p${index}:wired`) } },
  });
}

/** Each edit takes the text and a number that is never the same twice. */
const GENERATED_EDITS = {
  "body edit": (text, turn) => text.replace(/BODY_\d+/, `BODY_${turn}`),
  "API edit": (text, turn) => text.replace(/API_\d+/, `API_${turn}`),
  "signature edit": (text, turn) =>
    text.replace(/(function total0\(values: readonly number\[\]).*?\)/, `$1, option${turn}?: string)`),
};

/** `generator` is a script that takes DIR PACKAGES MODULES BUILD_SCRIPT, to use in place of the one above. */
export function generated(packages, modules, generator, build = "tsc -p .") {
  return {
    name: `${packages} x ${modules}`,
    packages,
    editedFile: packages === 1 ? "src/m0.ts" : "packages/p0/src/m0.ts",
    edits: GENERATED_EDITS,
    write: (dir) =>
      generator
        ? execFileSync(process.execPath, [generator, dir, packages, modules, build])
        : generate(dir, packages, modules, build),
  };
}

function real(name, editedFile, functionStart, { options, exclude = [], links = [] }) {
  const { version } = JSON.parse(fs.readFileSync(installed(`${name}/package.json`), "utf8"));
  return {
    name: `${name} ${version}`,
    packages: 1,
    editedFile,
    edits: {
      "body edit": (text, turn) =>
        text.replace(/ void "BODY_\d+";/, "").replace(functionStart, `$& void "BODY_${turn}";`),
    },
    write(dir) {
      fs.cpSync(installed(`${name}/src`), join(dir, "src"), { recursive: true });
      fs.mkdirSync(join(dir, "node_modules"));
      for (const link of links) fs.symlinkSync(installed(link), join(dir, "node_modules", link));
      const shared = {
        target: "es2022",
        strict: true,
        skipLibCheck: true,
        types: [],
        composite: true,
        sourceMap: true,
      };
      const layout = { rootDir: "src", outDir: "dist", tsBuildInfoFile: "dist/.tsbuildinfo" };
      put(dir, "tsconfig.json", {
        compilerOptions: { ...shared, ...layout, ...options },
        include: ["src"],
        exclude,
      });
      put(dir, "package.json", { name: `${name}-sources`, version, type: "module" });
    },
  };
}

export const realCode = () => [
  real("zod", "src/v4/core/util.ts", /export function nullish\(.*\{/, {
    options: { module: "nodenext" },
    exclude: ["src/**/tests", "src/**/benchmarks"],
  }),
  real("rxjs", "src/internal/util/isFunction.ts", /export function isFunction\(.*\{/, {
    options: { module: "esnext", moduleResolution: "bundler", lib: ["esnext", "dom"], stripInternal: true },
  }),
  real("effect", "src/Function.ts", /export const absurd = .*\{/, {
    options: { module: "nodenext", exactOptionalPropertyTypes: true, stripInternal: true },
    links: ["fast-check", "pure-rand", "@standard-schema"],
  }),
];
