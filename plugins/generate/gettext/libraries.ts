// The libraries that are ES modules, which not every supported Node can `require` as the bundle would.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type * as Ast from "typescript/ast";
import type * as Sync from "typescript/sync";
import { importModule } from "../../../core/kit.js";
import { ownFile } from "../../shared/own-files.js";

export interface PoBlock {
  readonly msgid: string;
  readonly msgctxt?: string;
  readonly msgid_plural?: string;
  readonly msgstr: readonly string[];
  readonly comments?: { readonly flag?: string; readonly reference?: string; readonly extracted?: string };
}

interface PoTable {
  readonly charset: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** By context, then by id. */
  readonly translations: Readonly<Record<string, Readonly<Record<string, PoBlock>>>>;
}

interface Libraries {
  /** It ships no types. */
  "gettext-parser": { readonly po: { parse(text: string): PoTable; compile(table: PoTable): Buffer } };
  "typescript/ast": typeof Ast;
  "typescript/sync": typeof Sync;
}

export function load<Name extends keyof Libraries>(name: Name): Promise<Libraries[Name]> {
  const file = createRequire(ownFile("package.json")).resolve(name);
  return importModule(pathToFileURL(file).href) as Promise<Libraries[Name]>;
}
