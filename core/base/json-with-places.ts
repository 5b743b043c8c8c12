// The slower JSON parser, for files with comments and for saying where a mistake is.
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { UsageError } from "./errors.js";

export function parseWithPlaces(text: string, place: string, relaxed: boolean): unknown {
  const errors: ParseError[] = [];
  const options = { disallowComments: !relaxed, allowTrailingComma: relaxed, allowEmptyContent: relaxed };
  const value: unknown = parse(text, errors, options);
  const [first] = errors;
  if (first === undefined) return value === undefined ? {} : value;
  const lines = text.slice(0, first.offset).split(/\r\n|\r|\n/);
  const cause = printParseErrorCode(first.error)
    .replaceAll(/(?<=.)[A-Z]/g, " $&")
    .toLowerCase();
  throw new UsageError(
    `${place}:${lines.length}:${lines.at(-1)!.length + 1}: ${cause}. Mend the JSON there.`,
  );
}
