// What a call of `render` is given beside its variables.

export interface RenderOptions {
  /** The language of `trans` and `blocktrans`. */
  readonly locale?: string | undefined;
  /** An IANA name, for dates. UTC by default. */
  readonly timeZone?: string | undefined;
  /** The present, for `now`, `timesince` and `timeuntil`. */
  readonly now?: Date | undefined;
  readonly csrfToken?: string | undefined;
  /** For the `url` tag. */
  readonly url?: ((name: string, args: unknown[], keywords: Record<string, unknown>) => string) | undefined;
}

export type Translate = (
  locale: string,
  id: string,
  context?: string,
  plural?: string,
  count?: number,
) => string;

/** Of the render that is under way. Rendering never waits, so there is one at a time. */
export const current: {
  options: RenderOptions;
  translate: Translate | undefined;
  variables: object;
  depth: number;
} = {
  options: {},
  translate: undefined,
  variables: {},
  depth: 0,
};

export const now = (): Date => current.options.now ?? new Date();
