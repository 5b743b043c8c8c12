// One command of a package manager, which is heard only if it fails.
import type { ExecOptions, Tools } from "../../../core/api/command.js";
import { redact } from "../../../core/kit.js";

const MAX_LINES = 12;
const NOISE = /^npm notice|^\s+at |complete log|Log files|logs-max/;
/** As a script of `npm run -w`, tsmk inherits these. */
const INHERITED = { npm_config_workspace: undefined, npm_config_workspaces: undefined };

/** Returns what it printed, and throws that if it fails. */
export async function runManager(
  { exec }: Tools,
  program: string,
  args: readonly string[],
  options: ExecOptions = {},
): Promise<string> {
  const { status, stdout, stderr } = await exec(program, args, {
    ...options,
    env: { ...INHERITED, ...(!options.interactive && { GIT_TERMINAL_PROMPT: "0" }), ...options.env },
    capture: !options.interactive,
  });
  if (status === 0) return stdout;
  const lines = redact(`${stderr}\n${stdout}`)
    .split("\n")
    .filter((line) => line.trim() !== "" && !NOISE.test(line))
    .map((line) => `\n  ${line.replace(/^npm (error|ERR!) ?/, "")}`);
  const said = lines.slice(0, MAX_LINES).join("");
  throw new Error(`${program} ${said === "" ? `exited with status ${status}.` : `says:${said}`}`);
}
