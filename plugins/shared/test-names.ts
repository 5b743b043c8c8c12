// What the name of a file says about tests.
export const CODE = /\.([cm]?[tj]s|[tj]sx)$/;
export const SUITE = /(_SUITE|\.suite)$/;
export const UNIT = /\.(test|spec)$/;

export const isTestFile = (path: string): boolean =>
  [SUITE, UNIT].some((ending) => ending.test(path.replace(CODE, ""))) || path.includes("__tests__/");

/** Under a node_modules, since that is where no runner looks for tests when it is started by itself. */
export const MIRRORS = ".tsmk/node_modules/.mirror";
