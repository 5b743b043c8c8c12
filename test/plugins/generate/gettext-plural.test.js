// Plural rules, held against GNU gettext.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { parsePluralForms } from "../../../dist/lib/plugins/generate/gettext/plural.js";
import { RULES, ask, entry, mutate, po } from "../../support/catalogs.js";
import { strictProject } from "../../support/generated.js";
import { randomness } from "../../support/random-project.js";
import { Rig, link } from "../../support/rig.js";

const OPERATORS = "|| && == != < > <= >= + - * / %".split(" ");
const NUMBERS = ["0", "1", "2", "3", "7", "010", "100", "4294967296", "18446744073709551615"];
const upTo = (last) => Array.from({ length: last + 1 }, (_, n) => n);
const fault = (offset, message) => Object.assign(new Error(message), { offset });

/** Mostly without parentheses, so that precedence decides. */
function expression(random, depth) {
  const inner = () => expression(random, depth - 1);
  if (depth === 0) return random(2) === 0 ? "n" : NUMBERS[random(random(4) === 0 ? NUMBERS.length : 7)];
  const kind = random(9);
  if (kind === 0) return `!${inner()}`;
  if (kind === 1) return `${inner()} ? ${inner()} : ${inner()}`;
  return kind === 2 ? `(${inner()})` : `${inner()} ${OPERATORS[random(OPERATORS.length)]} ${inner()}`;
}

/** `rules` is by locale. */
async function assertSameAsGnu(t, rules, counts) {
  const catalogs = Object.entries(rules).map(([locale, rule]) => {
    const forms = upTo(Number(/\d+/.exec(rule)) - 1).map((form) => `${locale} ф${form}`);
    return [`locales/${locale}/LC_MESSAGES/messages.po`, po(entry(["one", "many"], forms), { rule })];
  });
  // gettext translates nothing in the C locale, which may be the only one installed: it gets another name.
  const rig = new Rig(
    t,
    strictProject({
      ...Object.fromEntries(catalogs),
      "../system/en_US.UTF-8": link("/usr/lib/locale/C.utf8"),
    }),
  );
  const script = `for locale in ${Object.keys(rules).join(" ")}; do
    msgfmt -o locales/$locale/LC_MESSAGES/messages.mo locales/$locale/LC_MESSAGES/messages.po
    for n in ${counts.join(" ")}; do LANGUAGE=$locale ngettext -d messages one many $n; echo; done
  done`;
  const env = { LOCPATH: rig.path("../system"), LC_ALL: "en_US.UTF-8", TEXTDOMAINDIR: rig.path("locales") };
  const gnu = await rig.exec("sh", ["-ec", script], { env });
  assert.deepEqual([gnu.status, gnu.stderr], [0, ""]);
  await rig.make("app RESIDENT=0");
  const ours = await ask(
    rig,
    "dist/gen/i18n.js",
    `${JSON.stringify(Object.keys(rules))}.map((locale) => [${counts}].map((n) => m.ngettext(locale, "one", "many", n)))`,
  );
  const lines = gnu.stdout.split("\n");
  Object.values(rules).forEach((rule, index) =>
    assert.deepEqual(ours[index], lines.splice(0, counts.length), rule),
  );
}

describe("plural rules", { concurrency: 2 }, () => {
  it("choose as ngettext does from 0 to 200 in seven languages", (t) => assertSameAsGnu(t, RULES, upTo(200)));

  it("have C's precedence and unsigned arithmetic, in random expressions", (t) => {
    const random = randomness(3);
    const rules = [
      "(n-2)/3%7",
      "n/2*2==n",
      "n==1 && n==2",
      "1==2",
      "n<3==n>(1)",
      "!n+1",
      "n*n*n%7",
      "n/3%7",
    ].map((text) => `nplurals=7; plural=${text};`);
    while (rules.length < 60) {
      const rule = `nplurals=7; plural=(${expression(random, 3)})%7;`;
      try {
        if (parsePluralForms(rule, fault).uses.filter(Boolean).length > 1) rules.push(rule);
      } catch (error) {
        assert.match(error.message, /divides by zero/);
      }
    }
    const byLocale = Object.fromEntries(rules.map((rule, index) => [`xx_R${index}`, rule]));
    return assertSameAsGnu(t, byLocale, [
      0,
      1,
      2,
      3,
      7,
      10,
      11,
      100,
      999,
      4294967297,
      Number.MAX_SAFE_INTEGER,
    ]);
  });

  it("give a result or an error within the rule, for any damage", () => {
    const random = randomness(11);
    const pieces = [
      ...OPERATORS,
      ...NUMBERS,
      ...'n()?:!;=&|. "é😀',
      "",
      "plural=",
      "nplurals=",
      "(".repeat(200),
      "9".repeat(400),
    ];
    const samples = Object.values(RULES);
    let accepted = 0;
    for (let round = 0; round < 5000; round++) {
      const text = mutate(samples[random(samples.length)], pieces, random);
      try {
        parsePluralForms(text, fault);
        accepted++;
      } catch (error) {
        assert.ok(error.offset >= 0 && error.offset <= text.length, `${error.stack}\nfor ${text}`);
      }
    }
    assert.ok(accepted > 100 && accepted < 4000, `${accepted} were accepted`);
  });
});
