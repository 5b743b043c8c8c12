// Templates made at random from the tags and filters, over the variables of the written cases.

const VALUES =
  'name word words trusted empty zero one two pi yes none missing letters numbers user.name user.tags x y "a<b" 3 forloop.counter'.split(
    " ",
  );
const KNOWN = 'name word trusted two letters "<i>" 4'.split(" ");
const LISTS = "letters numbers runs nothing digits missing user.tags grid".split(" ");
const FILTERS =
  'upper lower capfirst title safe escape force_escape length addslashes slugify striptags linebreaksbr urlencode wordcount yesno pluralize make_list center:9 ljust:7 truncatechars:6 truncatewords:2 cut:"a" slice:"1:4" stringformat:"s" add:§ default:§ default_if_none:§'.split(
    " ",
  );
const OPERATORS = ["==", "!=", "<", ">=", "in", "not in", "and", "or", "and not"];

export function randomTemplate(random) {
  const pick = (list) => list[random(list.length)];
  const some = (most, make, separator = "") => Array.from({ length: random(most + 1) }, make).join(separator);
  const filters = () => some(2, () => `|${pick(FILTERS).replace("§", () => pick(KNOWN))}`);
  const value = () => pick(VALUES) + filters();
  const condition = () => pick(["", "not "]) + value() + some(2, () => ` ${pick(OPERATORS)} ${value()}`);
  const name = () => pick(["x", "y", "word"]);
  const leaves = [
    () => pick(["text ", "<p> ", " </p>", "\n", "&"]),
    () => `{{ ${value()} }}`,
    () => `{{ ${value()} }}`,
    () => `{% cycle ${value()} ${value()}${pick(["", " as y", " as x silent"])} %}`,
    () => `{% firstof ${value()} ${value()}${pick(["", " as word"])} %}`,
    () => `{% include "part.html"${pick(["", ` with x=${value()}`])}${pick(["", " only"])} %}`,
    () => `{% blocktrans with x=${value()} %}{{ x }}, {{ y }}{% endblocktrans %}`,
  ];
  const body = (depth) =>
    some(4, () => (depth === 0 || random(2) ? pick(leaves)() : pick(branches)(() => body(depth - 1))));
  const branches = [
    (inner) =>
      `{% if ${condition()} %}${inner()}${some(1, () => `{% elif ${condition()} %}${inner()}`)}{% else %}${inner()}{% endif %}`,
    (inner) =>
      `{% for ${name()} in ${pick(LISTS)}${pick(["", " reversed"])} %}${inner()}{% empty %}${inner()}{% endfor %}`,
    (inner) => `{% with ${name()}=${value()} %}${inner()}{% endwith %}`,
    (inner) => `{% autoescape ${pick(["on", "off"])} %}${inner()}{% endautoescape %}`,
    (inner) =>
      `{% ifchanged${pick(["", " x", " y word"])} %}${inner()}{% else %}${inner()}{% endifchanged %}`,
    (inner) =>
      `{% filter ${pick(["upper", "length|lower", "force_escape", "capfirst|title"])} %}${inner()}{% endfilter %}`,
    (inner) => `{% spaceless %}${inner()}{% endspaceless %}`,
  ];
  const blocks = () =>
    ["title", "inner"]
      .map((block) => `{% block ${block} %}${body(2)}${pick(["", "{{ block.super }}"])}{% endblock %}`)
      .join("");
  return random(4) === 0 ? `{% extends "middle.html" %}${blocks()}` : `${body(3)}.${body(3)}`;
}
