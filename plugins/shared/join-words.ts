// Writes a list of words, such as a dependency's spec, as one text.

/** What `splitWords` takes apart again. */
export const joinWords = (words: readonly string[]): string =>
  words.map((word) => (/^[^\s"']+$/.test(word) ? word : `"${word.replaceAll('"', `"'"'"`)}"`)).join(" ");
