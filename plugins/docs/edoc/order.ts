// What the task asks of the program that runs TypeDoc. Paths are from the root, unless they are a tool's.

/** One application. */
export interface Subject {
  readonly name: string;
  readonly dir: string;
  readonly files: readonly string[];
  /** The modules to document, unless the user's options name others. */
  readonly entries: readonly string[];
  readonly compilerOptions: Readonly<Record<string, unknown>>;
  /** The folder that the option `paths` counts from. */
  readonly pathsDir: string;
  /** Its tsconfig and those that it extends. */
  readonly configs: readonly string[];
  readonly overview: string;
  readonly flags: readonly string[];
}

export interface Order {
  readonly typedoc: string;
  readonly typescript: string;
  readonly ignored: readonly string[];
  readonly destination: string;
  /** The application whose folder gets the pages. */
  readonly site: Pick<Subject, "name" | "dir" | "overview" | "flags">;
  readonly subjects: readonly Subject[];
}

/** What the module hooks are started with. */
export interface Redirects {
  /** Packages, each with the URL of a file inside the copy to use. */
  readonly packages: Readonly<Record<string, string>>;
  /** The URL of the ES module that stands for `typescript` itself. */
  readonly typescript: string;
  /** URLs from which to look for a package that its importer cannot find. */
  readonly fallbacks: readonly string[];
  /** The file that gets a line for each module. */
  readonly log: string;
}
