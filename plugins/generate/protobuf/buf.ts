// Runs buf on copies of the sources, in a folder where no configuration or module of the project's applies.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { Tools } from "../../../core/api/command.js";
import { isRecord, readManifest } from "../../../core/kit.js";
import { scriptOf } from "../../shared/tools/provide.js";
import { isAtLeast } from "./runtime.js";

export interface Complaint {
  /** From the project's root. Absent where the generator failed, and not a file. */
  readonly file?: string;
  readonly line: number;
  readonly column: number;
  readonly message: string;
}

export class Buf {
  readonly #tools: Tools;
  readonly #packages: readonly string[];
  readonly #root: string;
  readonly #stage: string;

  /** `packages` are buf and the generator. `stage` is an empty folder that stands for `root`. */
  constructor(tools: Tools, packages: readonly string[], root: string, stage: string) {
    this.#tools = tools;
    this.#packages = packages;
    this.#root = root;
    this.#stage = stage;
    writeFileSync(join(stage, "buf.yaml"), JSON.stringify({ version: "v2", modules: [{ path: "in" }] }));
  }

  add(source: string, text: string): void {
    const copy = join(this.#stage, "in", this.#nameOf(source));
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, text);
  }

  /** Generates all of these or, if it returns complaints, none. */
  async generate(sources: readonly string[]): Promise<Complaint[]> {
    const [buf, generator] = this.#packages as [string, string];
    const { version = "" } = await readManifest(generator, ".");
    const opt = ["target=ts", "import_extension=js", "keep_empty_files=true"];
    if (isAtLeast(version, "2.13")) opt.push("erasable_syntax=true");
    const local = [process.execPath, await scriptOf(generator, "protoc-gen-es")];
    const template = {
      version: "v2",
      inputs: [{ directory: ".", paths: sources.map((source) => `in/${this.#nameOf(source)}`) }],
      // Otherwise buf starts the generator once for each folder.
      plugins: [{ local, out: "out", opt, strategy: "all" }],
    };
    writeFileSync(join(this.#stage, "buf.gen.yaml"), JSON.stringify(template));
    const { status, stdout, stderr } = await this.#tools.exec(
      process.execPath,
      [await scriptOf(buf, "buf"), "generate", "--error-format=json"],
      { cwd: this.#stage, capture: true, env: { BUF_CACHE_DIR: join(this.#stage, "cache") } },
    );
    if (status === 0) return [];
    const output = `${stdout}\n${stderr}`.trim();
    const complaints = output.split("\n").flatMap((line) => this.#complaintIn(line));
    if (complaints.length > 0) return complaints;
    if (!/\bplugin\b|protoc-gen-es/.test(output))
      throw new Error(`buf exited with status ${status}:\n${output}`);
    return [{ line: 1, column: 1, message: output.split("\n")[0]!.replaceAll(process.execPath, "node") }];
  }

  /** After `generate`. */
  codeOf(source: string): string {
    const file = join(this.#stage, "out", this.#nameOf(source).replace(/\.proto$/, "_pb.ts"));
    return readFileSync(file, "utf8").replace("/* eslint-disable */\n", "");
  }

  #nameOf(source: string): string {
    return posix.relative(this.#root, source);
  }

  #complaintIn(line: string): Complaint[] {
    const found: unknown = /^\{.*\}$/.test(line) ? JSON.parse(line) : undefined;
    if (!isRecord(found) || typeof found.path !== "string") return [];
    return [
      {
        file: posix.join(this.#root, found.path.replaceAll("\\", "/").replace(/^in\//, "")),
        line: Number(found.start_line ?? 1),
        column: Number(found.start_column ?? 1),
        message: String(found.message).replaceAll(/(?<![\w/])in\/(?=\S*\.proto)/g, () => `${this.#root}/`),
      },
    ];
  }
}
