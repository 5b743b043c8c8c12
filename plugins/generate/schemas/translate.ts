// A schema as a module of types. The library runs in this process.
import { createRequire } from "node:module";
import { SourceError, describeError, joinPath } from "../../../core/kit.js";
import { outcomeOf, type Order, type Outcome, type Translation } from "../../shared/generators/generation.js";
import { sentence } from "../../shared/generators/source-text.js";
import { Bundle, INDEX } from "./bundle.js";
import { Library } from "./references.js";

type Compile = (schema: object, name: string, options: object) => Promise<string>;

const OPTIONS = {
  bannerComment: "",
  $refOptions: { resolve: { external: false, file: false, http: false } },
};

const INDEX_TYPE = /^export interface \$Index \{$[^]*?^\}\n/m;

async function generate({ source, job }: Order, library: Library, compile: Compile): Promise<string> {
  const document = library.open(source, job);
  if (document instanceof SourceError) throw document;
  const { schema } = new Bundle(document, library, job);
  try {
    const types = (await compile(schema, INDEX, OPTIONS)).replace(INDEX_TYPE, "");
    // A valid schema can give a type that the compiler refuses, which must not fail a project that never uses it.
    return `// @ts-nocheck\n\n${types}`;
  } catch (error) {
    const cause = sentence(describeError(error).split("\n")[0]!);
    throw document.fault(document.root, `json-schema-to-typescript cannot make types of it: ${cause}`);
  }
}

export async function translate(
  orders: readonly Order[],
  { app, sources, tools }: Translation,
): Promise<Outcome[]> {
  const { compile } = createRequire(`${tools[0]}/package.json`)(tools[0]!) as { compile: Compile };
  const library = new Library(joinPath(app.dir, "schemas"), sources);
  const outcomes: Outcome[] = [];
  for (const order of orders) outcomes.push(await outcomeOf(() => generate(order, library, compile)));
  return outcomes;
}
