// One use of a translatable text in a module or a template.

export interface Message {
  readonly id: string;
  readonly plural?: string;
  readonly context?: string;
  /** For the translator. */
  readonly comment?: string;
  /** Without one it is found in any domain, as `translate` finds it, and is extracted to the default one. */
  readonly domain?: string;
  /** From the root. */
  readonly file: string;
  readonly line: number;
}
