// Catalogs for tests, and a way to ask a built module of translations.
import assert from "node:assert/strict";

export const TWO_FORMS = "nplurals=2; plural=n != 1;";

export const RULES = {
  ru: "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
  pl: "nplurals=3; plural=n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2;",
  ar: "nplurals=6; plural=n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5;",
  cs: "nplurals=3; plural=(n==1) ? 0 : (n>=2 && n<=4) ? 1 : 2;",
  ga: "nplurals=5; plural=n==1 ? 0 : n==2 ? 1 : (n>2 && n<7) ? 2 :(n>6 && n<11) ? 3 : 4;",
  fr: "nplurals=2; plural=(n > 1);",
  ja: "nplurals=1; plural=0;",
};

/** The rule stands on line 4, and the body starts on line 6. */
export const po = (body, { rule = TWO_FORMS, charset = "UTF-8" } = {}) =>
  `msgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=${charset}\\n"\n"Plural-Forms: ${rule}\\n"\n\n${body}`;

/** `id` is a text or a pair of singular and plural. */
export function entry(id, forms, { context, flags } = {}) {
  const [one, many] = [id].flat().map((text) => JSON.stringify(text));
  const lines = [
    ...(flags ? [`#, ${flags}`] : []),
    ...(context ? [`msgctxt ${JSON.stringify(context)}`] : []),
    `msgid ${one}`,
    ...(many ? [`msgid_plural ${many}`] : []),
    ...[forms].flat().map((form, index) => `msgstr${many ? `[${index}]` : ""} ${JSON.stringify(form)}`),
  ];
  return `${lines.join("\n")}\n\n`;
}

/** The value of an expression over the module's exports, `m`, in a Node of its own. */
export async function ask(rig, module, expression) {
  const code = `import(${JSON.stringify(`./${module}`)}).then(async (m) => console.log(JSON.stringify(${expression})))`;
  const { stdout, stderr } = await rig.exec(process.execPath, ["-e", code]);
  assert.equal(stderr, "");
  return JSON.parse(stdout);
}

/** The text with a few pieces put in, or put in place of others. */
export function mutate(text, pieces, random) {
  let result = text;
  for (let left = 1 + random(3); left > 0; left--) {
    const at = random(result.length + 1);
    result = result.slice(0, at) + pieces[random(pieces.length)] + result.slice(at + random(2) * random(12));
  }
  return result;
}

/** Holds that an error names a place that the text has, and a fix. */
export function assertPlaced(error, file, text) {
  const context = `${error.stack}\nfor ${JSON.stringify(text)}`;
  const [, named, line, column] = /^(.*?):(\d+):(\d+): [^]+\. [^]+[.?]$/.exec(error.message) ?? [];
  assert.equal(named, file, context);
  assert.ok(column >= 1 && column <= text.split(/\r\n|\r|\n/)[line - 1]?.length + 1, context);
}
