// What the tasks ask of the program that converts. Paths are from the root, unless they are a tool's.

export interface Order {
  readonly kind: "guide" | "manual";
  /** A guide's main file comes first. */
  readonly sources: readonly string[];
  /** Asciidoctor's package; a guide in Markdown has no use for it. */
  readonly asciidoctor: string | undefined;
  /** Absolute: tsmk's stylesheets. */
  readonly templates: string;
  /** The folders of the outputs. */
  readonly outputFolders: readonly string[];
  readonly project: { readonly name: string; readonly version: string };
}

export const MANUAL_SECTIONS = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
/** The guide as one page. */
export const WHOLE_PAGE = "index.html";

export const isMarkdown = (file: string): boolean => file.endsWith(".md");
export const isAsciidoc = (file: string): boolean => /\.(asciidoc|adoc)$/.test(file);
