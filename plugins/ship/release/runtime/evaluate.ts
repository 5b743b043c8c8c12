// `eval` and `attach`, inside the application's process.
import Module, { createRequire } from "node:module";
import { PassThrough, Writable } from "node:stream";
import { inspect } from "node:util";
import type { Reply, Terminal } from "./protocol.js";

export interface Scope {
  readonly name: string;
  /** Imports count from here. */
  readonly file: string;
  /** The exports of the main module. */
  readonly app: unknown;
}

type Compiled = (app: unknown, code: string) => Promise<unknown>;

/** As a module beside the main one, which gives it that one's `require` and `import()`. */
function compile(body: string, file: string): Compiled | undefined {
  const module = new Module(file) as Module & { _compile(code: string, file: string, format: string): void };
  try {
    // Alone first, since the module loader would try code that does not parse as an ES module.
    new Function(`async () => { ${body}\n}`);
  } catch {
    return undefined;
  }
  module.require = createRequire(file);
  module._compile(`module.exports = async (app, code) => { ${body}\n};`, file, "commonjs");
  return module.exports as Compiled;
}

export async function evaluate(code: string, { file, app }: Scope): Promise<Reply> {
  try {
    const awaits = /\bawait\b/.test(code);
    const run =
      compile(`return (${code.replace(/;\s*$/, "")}\n);`, file) ??
      (awaits ? compile(code, file) : undefined) ??
      compile("return eval(code);", file)!;
    const value = await run(app, code);
    return { output: `${typeof value === "string" ? value : inspect(value, { depth: 6 })}\n`, status: 0 };
  } catch (error) {
    return { error: error instanceof Error ? String(error) : inspect(error), status: 1 };
  }
}

/** Returns a function that takes what is typed, and null at its end. */
export function openRepl(
  scope: Scope,
  terminal: Terminal | undefined,
  answer: (reply: Reply) => void,
): (text: string | null) => void {
  // Only now, since loading it changes how errors are caught.
  const require = createRequire(scope.file);
  const { start } = require("node:repl") as typeof import("node:repl");
  const input = new PassThrough();
  const output = new Writable({
    write(bytes: Buffer, _, done) {
      answer({ output: bytes.toString() });
      done();
    },
  });
  const repl = start({
    prompt: `${scope.name}> `,
    input,
    output: Object.assign(output, terminal),
    terminal: terminal !== undefined,
    useGlobal: true,
    // A preview would evaluate what is only half typed, in a live service.
    preview: false,
  });
  Object.assign(repl.context, { app: scope.app, require });
  let evaluating = 0;
  let hasExited = false;
  const end = (): void =>
    void (hasExited && (evaluating === 0 || terminal !== undefined) && answer({ output: "\n", status: 0 }));
  const evaluateLine = repl.eval.bind(repl);
  // Piped input may end while an `await` is still open. Only the next prompt tells that a line is over.
  const displayPrompt = repl.displayPrompt.bind(repl);
  Object.assign(repl, {
    eval: (...args: Parameters<typeof evaluateLine>) => (evaluating++, evaluateLine(...args)),
    displayPrompt(preserveCursor?: boolean) {
      evaluating = Math.max(0, evaluating - 1);
      if (hasExited) end();
      else displayPrompt(preserveCursor);
    },
  });
  repl.on("exit", () => ((hasExited = true), end()));
  return (text) => void (text === null ? input.end() : input.writable && input.write(text));
}
