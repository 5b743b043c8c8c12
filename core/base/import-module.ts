// The one true dynamic import. In the main bundle every other becomes a `require`, and this one is the
// launcher's: a script restored from a code cache cannot import.
export const importModule = (url: string): Promise<unknown> => import(url);
