// A check's result as it is stored: without secrets, and with marks in place of the folders that differ elsewhere.
import { pathToFileURL } from "node:url";
import { redact } from "../base/secrets.js";

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);

/** Each spelling of the folders, as it stands in JSON, with its mark. An inner folder has to come before an outer one. */
function spellingsOf(folders: readonly (string | undefined)[]): [spelling: string, mark: string][] {
  return folders.flatMap((folder, index) =>
    (folder === undefined ? [] : [pathToFileURL(folder).href, folder]).map(
      (spelling, form): [string, string] => [inJson(spelling), inJson(`\0place ${index}.${form}\0`)],
    ),
  );
}

/** `folders` are absolute. */
export function withoutPlaces(value: unknown, folders: readonly (string | undefined)[]): string {
  let json = JSON.stringify(value, (_, each: unknown) => (typeof each === "string" ? redact(each) : each));
  for (const [spelling, mark] of spellingsOf(folders)) {
    const whole = new RegExp(`${spelling.replaceAll(/[^\w/]/g, "\\$&")}(?![\\w-]|\\.\\w)`, "g");
    json = json.replaceAll(whole, () => mark);
  }
  return json;
}

export function withPlaces(stored: string, folders: readonly (string | undefined)[]): unknown {
  let json = stored;
  for (const [spelling, mark] of spellingsOf(folders)) json = json.replaceAll(mark, () => spelling);
  return JSON.parse(json);
}
