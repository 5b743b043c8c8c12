// The environment variables that tell where a build runs, and nothing of what it is to make.

/** docs/plugins/file-trace.md lists these. A `*` stands for any text. */
const DESCRIBE_THE_PLACE = [
  // The machine, the user and the shell
  "_ HOME HOST HOSTNAME LOGNAME MAIL NAME OLDPWD PATH PWD SHELL SHLVL TEMP TMP TMPDIR USER USERNAME XDG_*",
  "DBUS_* DESKTOP_* DISPLAY EDITOR GDM* GNOME_* GPG_* GTK* KDE_* LESS* LS_COLORS LSCOLORS MANPATH MOTD_SHOWN PAGER",
  "QT_* SESSION_MANAGER SSH_* SUDO_* VISUAL WAYLAND_* WSL* XAUTHORITY XMODIFIERS XPC_* __CF*",
  "INVOCATION_ID JOURNAL_STREAM SYSTEMD_EXEC_PID MEMORY_PRESSURE_* container",
  "*_PROXY *_proxy *_CA_BUNDLE NODE_EXTRA_CA_CERTS SSL_CERT_*",
  "ASDF_* BUN_INSTALL COREPACK_* FNM_* MISE_* __MISE_* NVM_* PNPM_HOME VOLTA_* DIRENV_*",
  // The terminal
  "ALACRITTY_* COLORFGBG COLORTERM COLUMNS GHOSTTY_* ITERM_* KITTY_* KONSOLE_* LC_TERMINAL* LINES PS1 STARSHIP_* STY",
  "TERM TERM_* TERMINAL_EMULATOR TMUX* VSCODE_* VTE_VERSION WEZTERM_* WINDOWID WT_* ZELLIJ* GIT_ASKPASS",
  // The CI run
  "ACTIONS_* AGENT_* BITBUCKET_* BUILD_BUILD* BUILD_ID BUILD_NUMBER BUILD_TAG BUILD_URL BUILDKITE_* CI_* CIRCLE_*",
  "DRONE_* GITHUB_* GITLAB_* Image* JENKINS_* JOB_* RUNNER_* SYSTEM_* TEAMCITY_* TRAVIS_*",
  // tsmk and the package manager that starts it
  "TSMK_* REMOTE_CACHE* SHARD SINCE SKIP_DEPS COLOR INIT_CWD NODE PNPM_PACKAGE_NAME PNPM_SCRIPT_SRC_DIR npm_* pnpm_config_*",
].join(" ");

let pattern: RegExp | undefined;

export function describesThePlace(variable: string): boolean {
  pattern ??= new RegExp(`^(${DESCRIBE_THE_PLACE.replaceAll("*", ".*").replaceAll(" ", "|")})$`);
  return pattern.test(variable);
}

/** Sorted. */
export const otherVariables = (): string[] =>
  Object.keys(process.env)
    .filter((name) => !describesThePlace(name))
    .sort();
