// Finding the names that a misspelt word may have meant.

/** Edits to turn one word into the other, a swap of neighbours counting as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const byReplacing = last[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      const bySwapping = isSwap ? beforeLast[j - 2]! + 1 : Infinity;
      row.push(Math.min(last[j]! + 1, row[j - 1]! + 1, byReplacing, bySwapping));
    }
    beforeLast = last;
    last = row;
  }
  return last[b.length]!;
}

/** ` Did you mean "x"?` for the nearest candidate, or `otherwise` if none is near. */
export function suggest(word: string, candidates: Iterable<string>, otherwise = ""): string {
  const plain = (text: string): string => text.toLowerCase().replaceAll(/[-_]/g, "");
  const wanted = plain(word.slice(0, 200));
  const limit = Math.max(1, Math.floor(wanted.length / 3));
  const scored = Array.from(candidates, (name) => ({ name, edits: distance(wanted, plain(name)) }));
  const [best] = scored.filter(({ edits }) => edits <= limit).sort((a, b) => a.edits - b.edits);
  return best === undefined ? otherwise && ` ${otherwise}` : ` Did you mean "${best.name}"?`;
}

/** The `count` candidates that are most like the word, however unlike that is. */
export function nearest(word: string, candidates: readonly string[], count: number): string[] {
  const wanted = word.slice(0, 200).toLowerCase();
  // One that ends in the word, as a case does in its group, is as near as a slip of one letter.
  const score = (text: string): number =>
    Math.min(distance(wanted, text), 1 + distance(wanted, text.slice(-wanted.length)));
  const scored = candidates.map((name) => ({ name, edits: score(name.slice(-400).toLowerCase()) }));
  scored.sort((a, b) => a.edits - b.edits);
  return scored.slice(0, count).map(({ name }) => name);
}
