// Templates that have to render as Django renders them: one to a line, in which ⏎ stands for a line break.

export const NOW = { $date: "2024-02-29T15:04:05.250Z" };

export const VARIABLES = {
  name: "Ada <b>& 'Bob'</b>",
  word: "hello",
  words: "The quick  brown fox's 2nd\tjump o'neil, naïve ÉCOLE",
  quoted: 'say "hi" \\ it\'s',
  wide: "a😀é̂b ß ǆ",
  lines: "one <1>\r\ntwo\n\n\nthree\rfour\n",
  indented: "  one <1>\r\n\ttwo   three  \rfour",
  html: '<p class="a>b">Some <b>bold <i>and</i> loud</b> text<br/> &amp; more</p><!-- note -->',
  page: "<div><p>one two <b>three four</b><br> five</p> six</div>",
  trusted: { $safe: "<em>fine &amp; safe</em>" },
  links:
    'See https://example.com/a%20b?x=1&y=é z, (www.example.org/p_(q)), me@example.com. or "example.net"! <http://example.com/#top>',
  empty: "",
  digits: "42",
  zero: 0,
  one: 1,
  two: 2,
  big: 1234567,
  below: -17,
  pi: 3.14159,
  half: 2.5,
  tiny: 1e-7,
  near: -0.004,
  yes: true,
  no: false,
  none: null,
  nothing: [],
  numbers: [3, 1, 2],
  letters: ["a", "<b>", "c"],
  runs: [1, 1, 2, 2, 2, 3, 1],
  pairs: [
    ["x", 1],
    ["y", 2],
  ],
  grid: [[1, 1], [], [1, 2]],
  mixed: [1, "it's", null, true, [2.5], { k: "\n\u0001é" }],
  outline: ["A<", ["B", ["C", "D"], "E"], "F"],
  blank: {},
  user: { name: "Eve", tags: ["x", "y"], address: { city: "<Oslo>" }, age: 30 },
  shelf: { items: "own" },
  people: [
    { name: "Cy", team: "red", age: 30, home: { town: "b" } },
    { name: "Al", team: "red", age: 25, home: { town: "c" } },
    { name: "Bo", team: "blue", age: 30, home: { town: "a" } },
  ],
  tree: {
    label: "root",
    children: [
      { label: "a", children: [{ label: "b", children: [] }] },
      { label: "c", children: [] },
    ],
  },
  day: { $date: "2023-01-01T00:00:00Z" },
  noon: { $date: "2021-09-22T12:00:00Z" },
  late: { $date: "2008-12-29T23:07:09.120Z" },
  leap: NOW,
  csrf_token: "t<k",
};

export const HELPERS = {
  "base.html":
    "<h1>{% block title %}Base {{ word }}{% endblock %}</h1>{% block main %}[{% block inner %}in{% endblock inner %}]{% endblock %}\n",
  "middle.html":
    '{% extends "base.html" %}{% block title %}Mid, {{ block.super }}{% endblock %}{% block inner %}<{{ name }}>{% endblock %}',
  "looped.html": "{% for n in numbers %}{% block row %}{{ n }}{% endblock %};{% endfor %}",
  "raw.html": "{% autoescape off %}{% block main %}{{ name }}{% endblock %}{% endautoescape %}",
  "part.html": "({{ word }}|{{ x }}|{{ name }})",
  "parts/row.html":
    '{{ forloop.counter }}{% cycle "a" "b" %}{% ifchanged n %}!{% endifchanged %}{% include "./cell.html" %}',
  "parts/cell.html": '{% firstof "set" as word %}{{ word }}{% include "../part.html" %}',
  "node.html":
    '{{ tree.label }}{% for child in tree.children %}<{% include "node.html" with tree=child %}>{% endfor %}',
};

const each = (text, values) => values.split(" ").map((value) => text.replaceAll("§", value));

const WRITTEN = String.raw`
plain "text" \ with ${"`"} and $\{x} and </script> {  } % #
{{ user.name }} {{ user.tags.1 }} {{ user.address.city }} {{ user.tags.7 }} {{ user.no.more }} {{ word.1 }} {{ none.x }}
{{word}}{{   word   }}{# gone #}{{ word | upper }}
{{ "a<b" }} {{ 'it\'s' }} {{ "back\\slash" }} {{ 12 }} {{ -1.5 }} {{ True }} {{ False }} {{ None }} {{ 007 }}
{{ open⏎ }} {% open⏎ %} {# open⏎ #} {{
{{ user.keys|join:"," }} {{ user.address.values|join:"" }} {{ shelf.items }} {{ user.items|length }}
{{ late.year }}-{{ late.month }}-{{ late.day }} {{ late.hour }}:{{ late.minute }}:{{ late.second }}
{{ user.constructor }}|{{ word.constructor }}|{{ numbers.map }}|{{ user.toString }}|{{ constructor }}|{{ valueOf }}
{% autoescape off %}{{ name }}{% autoescape on %}{{ name }}{% endautoescape %}{{ name|escape }}{% endautoescape %}
{% autoescape off %}{{ letters|join:"," }}{{ lines|linebreaks }}{{ lines|linebreaksbr }}{{ lines|linenumbers }}{% endautoescape %}
{% autoescape off %}{{ outline|unordered_list }}{{ links|urlize }}{{ mixed }}{{ late }}{% endautoescape %}
{% autoescape off %}{% include "part.html" %}{% firstof name %}{% cycle name word %}{% trans name %}{% endautoescape %}
a{% comment %} {% bad %} {{ | }} {% endcomment %}b{% comment "why" %}⏎{% endcomment %}c
{% verbatim %}{{ word }} {% if %} {# x #}{% endverbatim %}
{% verbatim one %}{% verbatim %}{% endverbatim %}{% endverbatim one %}{{ word }}
{% for n in numbers %}{% cycle "a" name 3 %}{% endfor %}
{% for n in runs %}{% cycle "odd" "even" as row %}-{{ row }} {% endfor %}[{{ row }}]
{% cycle "a" "b" "c" as abc %}{% cycle abc %}{% cycle abc %}{% cycle abc %}{{ abc }}
{% for n in numbers %}{% cycle "a" "b" as word silent %}{{ word }}{% endfor %}{{ word }}
{% for row in grid %}{% for n in row %}{% cycle "a" "b" "c" %}{% endfor %}{% endfor %}
{% for row in grid %}{% for n in row %}{% cycle "a" "b" "c" %}{% endfor %}{% resetcycle %}{% endfor %}
{% for n in runs %}{% cycle "a" "b" as p %}{% cycle 1 2 3 as q %}{% if n == 2 %}{% resetcycle p %}{% endif %}{% endfor %}
{% filter upper %}a {{ name }}{% endfilter %}
{% filter lower|cut:"a b"|force_escape %}A B <C>{% endfilter %}
{% filter wordcount|lower %}a b {% filter length|lower %}abc{% endfilter %}{% endfilter %}
{% firstof zero empty none missing nothing name %}|{% firstof zero %}|{% firstof no "<x>" %}|{% firstof name|safe %}
{% firstof empty name as x %}{{ x }}|{% firstof empty as y %}{{ y|length }}|{% firstof pi as z %}{{ z }}
{% for n in numbers %}{{ forloop.counter }}{{ forloop.counter0 }}{{ forloop.revcounter }}{{ forloop.revcounter0 }}{{ forloop.first }}{{ forloop.last }} {% endfor %}
{% for n in numbers reversed %}{{ n }}{{ forloop.first }}{% endfor %}{{ numbers }}{{ n }}{{ forloop.counter }}
{% for row in grid %}{% for n in row %}{{ forloop.parentloop.counter }}.{{ forloop.counter }} {% empty %}none{{ forloop.counter }} {% endfor %}{% endfor %}
{% for key, value in pairs %}{{ key }}={{ value }};{% endfor %}{% for a,b in pairs reversed %}{{ b }}{{ a }}{% endfor %}
{% for key , value in user.items %}{{ key }}: {{ value }}; {% endfor %}
{% for word in letters %}{{ word }}{% endfor %}{{ word }}
{% for n in numbers|slice:":2" %}{% with f=forloop %}{{ f.counter }}{{ f.parentloop }}{% endwith %}{% endfor %}
{% for n in numbers %}{{ seen }}{% firstof n as seen %}{% endfor %}[{{ seen }}]
{% for a, b in pairs %}{{ seen }}{% firstof a as seen %}{% endfor %}
{% if zero %}a{% elif one > 1 %}b{% elif word %}c{% else %}d{% endif %}{% if no %}e{% elif no %}f{% endif %}
{% if yes or no and no %}a{% endif %}{% if not no and no %}b{% endif %}{% if not one == 2 %}c{% endif %}{% if not not yes %}d{% endif %}
{% if one == 1 == yes %}a{% endif %}{% if one < 2 in mixed %}b{% endif %}{% if not "z" in word or no %}c{% endif %}
{% if numbers|length >= 3 and word|first == "h" %}a{% endif %}{% if missing|default_if_none:"x" == "x" %}b{% endif %}
{% for n in runs %}{% ifchanged %}<{{ n }}>{% else %}.{% endifchanged %}{% endfor %}
{% for p in people %}{% ifchanged p.team %}T{% endifchanged %}{% ifchanged p.team p.age %}B{% else %}-{% endifchanged %}{% endfor %}
{% for row in grid %}{% for n in row %}{% ifchanged n %}{{ n }}{% endifchanged %}{% endfor %}|{% endfor %}
{% ifchanged %}once{% endifchanged %}{% ifchanged missing %}too{% endifchanged %}
{% ifequal one 1 %}a{% else %}b{% endifequal %}{% ifequal digits 42 %}c{% endifequal %}{% ifequal word "hello" %}d{% endifequal %}
{% ifnotequal one two %}a{% else %}b{% endifnotequal %}{% ifnotequal missing none %}c{% else %}d{% endifnotequal %}
{% include "part.html" %}{% include "part.html" with x=one word="w<" %}{{ x }}
{% include "part.html" only %}{% include "part.html" with x=word only %}{% include "part.html" only with name=two %}
{% for n in runs %}{% include "parts/row.html" %}{% endfor %}{{ word }}
{% include "node.html" %}
{% include "middle.html" %}{% block title %}own{% endblock %}
{% extends "base.html" %}
{% extends "base.html" %}ignored{% block title %}Child{% endblock %}{% block unused %}x{% endblock %}
before {% extends "base.html" %}{% block inner %}{{ block.super }}{{ block.super|upper }}{% endblock %}
{% extends "middle.html" %}{% block title %}Kid, {{ block.super }}{% endblock %}{% block inner %}{{ block.super }}!{% endblock %}
{% extends "middle.html" %}{% block main %}{% with word="new" %}{{ block.super }}{% block title %}T{{ block.super }}{% endblock %}{% endwith %}{% endblock %}
{% extends "base.html" %}{% if no %}{% block main %}{% block fresh %}f{{ block.super }}{% endblock %}{% endblock %}{% endif %}
{% extends "looped.html" %}{% block row %}{{ forloop.counter }}:{{ block.super }}{% cycle "a" "b" %}{% endblock %}
{% extends "raw.html" %}{% block main %}{{ name }}{{ block.super }}{% endblock %}
{% block a %}{% firstof "in" as word %}{{ word }}{% endblock %}{{ word }}
{% load i18n %}{% load trans from i18n %}loaded
{% now "jS F Y H:i" %} {% now "<\Y>" %} {% now "SHORT_DATE_FORMAT" %} {% now "Y" as year %}[{{ year }}]
{% regroup people by team as teams %}{% for t in teams %}{{ t.grouper }}:{% for p in t.list %}{{ p.name }}{% endfor %} {% endfor %}
{% regroup people|dictsort:"age" by age as ages %}{% for age, list in ages %}{{ age }}={{ list|length }} {% endfor %}
{% regroup people by home.town|upper as g %}{% for t in g %}{{ t.grouper }}{% endfor %}{% regroup missing by a as h %}{{ h|length }}
{% spaceless %}  <p>⏎ <a> x </a>	</p> y {{ trusted }} <i></i> {% endspaceless %}
{% with a=word b=name|upper %}{{ a }}{{ b }}{% with a=b b=a %}{{ a }}{{ b }}{% endwith %}{% endwith %}{{ a }}
{% with user.address as home and one as n %}{{ home.city }}{{ n }}{% endwith %}{% with x=missing %}{{ x|default_if_none:"n" }}{% endwith %}
{% with t=trusted l="<lit>" %}{{ t }}{{ l }}{% endwith %}
{% widthratio 175 200 100 %} {% widthratio one two 5 %} {% widthratio 3 2 1 %} {% widthratio one zero 9 %} {% widthratio word 1 1 %}|
{% widthratio below digits 10 as w %}{{ w }} {% widthratio none 1 1 %} {% widthratio pi half 100 %}
{% url "home" %} {% url "item" word 2 %} {% url "item" first=one second="b" as u %}{{ u }}
{% csrf_token %}
{% trans "a <b> 100%" %} {% trans name %} {% trans "x" noop %} {% translate "May" context "month" %} {% trans "low"|upper %}
{% trans "a<" as t %}{{ t }} {% trans name as n %}{{ n }} {{ _("lit") }} {{ empty|default:_("other") }}
{% blocktrans %}Hi {{ name }}, 100% {{ missing }}<br>{% endblocktrans %}
{% blocktrans with a=user.name b=one|add:1 %}{{ a }} has {{ b }}{% endblocktrans %}{{ a }}
{% blocktranslate with word|upper as w and two as n context "c" %}{{ w }}{{ n }}{% endblocktranslate %}
{% blocktrans trimmed %}⏎  one⏎⏎  two {{ word }}  ⏎{% endblocktrans %}|{% blocktrans asvar t %}kept {{ word }}{% endblocktrans %}[{{ t }}]
{% get_current_language as code %}{{ code }}{% language "de" %}{% get_current_language as code %}{{ code }}{% endlanguage %}
{{ name|safe|upper }} {{ name|safe|lower }} {{ name|escape|escape }} {{ name|force_escape|force_escape }} {{ letters|safeseq|join:"," }}
{{ trusted|cut:";" }} {{ trusted|cut:"e" }} {{ trusted|add:"<" }} {{ trusted|add:name }} {{ trusted|first }} {{ trusted|last }}
{{ nothing|join:"," }}{{ letters|join:name }}{{ numbers|join:"<br>" }}{{ one|join:"," }}{{ word|join:"-" }}{{ user|join:" " }}
{{ "x"|random }}{{ word|make_list|slice:"2:4"|random }}
{{ people|pprint }} {{ tree|pprint }} {{ grid|pprint }}
{{ people|dictsort:"name"|first }} {{ people|dictsortreversed:"age" }} {{ people|dictsort:"home.town" }} {{ pairs|dictsortreversed:1 }}
{{ people|dictsort:"no" }}|{{ one|dictsort:"a" }}|{{ people|dictsort:"home" }}
{{ "1-800-Call-Me"|phone2numeric }} {{ " Héllo, _Wörld_ -- 2 "|slugify }} {{ "-_a b_-"|slugify }}
{{ "a < b and c > d <3 <x"|striptags }} {{ "<<b>i>x</i>"|striptags }} {{ "no tags <"|striptags }}
`;

const TEXTS = "name words wide lines quoted trusted empty big none letters";
const FILTERS =
  "addslashes capfirst escape escapejs force_escape iriencode length linebreaks linebreaksbr linenumbers lower make_list pprint safe slugify striptags upper urlencode urlize wordcount";
const NUMBERS = "zero one two big below pi half near digits yes";
const all = (values, text) => each(text, values).join("|");

export const CASES = [
  ...WRITTEN.trim()
    .replaceAll("$\\{", "${")
    .split("\n")
    .map((line) => line.replaceAll("⏎", "\n")),
  ...each("{{ § }}", `${Object.keys(VARIABLES).join(" ")} missing`),
  ...each(
    "{% if § %}true{% else %}false{% endif %}",
    "zero one empty word nothing numbers blank user none missing no trusted day",
  ),
  ...each(
    "{% for x in § %}[{{ x }}]{% empty %}empty{% endfor %}",
    "wide user nothing none missing empty mixed trusted",
  ),
  ...each(
    "{% templatetag § %}",
    "openblock closeblock openvariable closevariable openbrace closebrace opencomment closecomment",
  ),
  ...each(
    "{% blocktrans count n=§ %}one {{ n }}{% plural %}{{ n }} many %{% endblocktrans %}",
    "zero one two letters|length",
  ),
  ...["==", "!=", "<", "<=", ">", ">=", "in", "not in"].flatMap((operator) =>
    'one half digits "ell" "name" none missing numbers day yes'
      .split(" ")
      .map((left) =>
        all(
          "one two word digits none numbers runs mixed user leap",
          `{% if ${left} ${operator} § %}1{% else %}0{% endif %}`,
        ),
      ),
  ),
  ...["is", "is not"].flatMap((operator) =>
    each(
      all("None True False", `{% if ¤ ${operator} § %}1{% endif %}`).replaceAll("¤", "§"),
      "none missing yes one zero",
    ),
  ),
  ...FILTERS.split(" ").flatMap((filter) => [
    all(TEXTS, `{{ §|${filter} }}`),
    all("html links missing pi", `{{ §|${filter} }}`).replace(
      /{{ links\|(pprint|striptags) }}|{{ html\|pprint }}/g,
      "",
    ),
  ]),
  ...each("{{ §|phone2numeric }}", "name words trusted"),
  ...each("{{ §|title }}", "name words trusted lines"),
  ...each(
    all("one digits pi word numbers none yes", "{{ §|add:¤ }}").replaceAll("¤", "§"),
    '2 "3" "x" letters half none',
  ),
  ...["center", "ljust", "rjust", "truncatechars", "truncatewords", "wordwrap"].flatMap((filter) =>
    ["1", "4", '"7"', "10", "25"].map((width) =>
      all("word name words indented trusted big empty", `[{{ §|${filter}:${width} }}]`),
    ),
  ),
  ...["truncatechars", "truncatewords", "truncatechars_html", "truncatewords_html"].map((filter) =>
    all('"x" 0 3 100', `{{ wide|${filter}:§ }}`),
  ),
  ...["truncatechars_html", "truncatewords_html"].flatMap((filter) =>
    each(
      `{{ page|${filter}:§ }}{{ page|safe|${filter}:§ }}{{ trusted|${filter}:§ }}`,
      "1 2 3 4 5 6 9 14 27 28 99",
    ),
  ),
  ...each("{{ links|urlizetrunc:§ }}", "1 10 15 200"),
  ...each('{{ words|cut:" " }}{{ §|cut:"l" }}{{ big|cut:"3" }}', "word name"),
  ...each(
    '{{ §|default:"d<" }}|{{ §|default:name }}|{{ §|default_if_none:"n" }}',
    "empty zero none missing nothing word",
  ),
  ...each(
    '{{ §|yesno }} {{ §|yesno:"a,b" }} {{ §|yesno:"a,b,c" }} {{ §|yesno:"a" }} {{ §|yesno:"a,b,c,d" }}',
    "yes zero none missing",
  ),
  ...each(
    '{{ §|pluralize }}|{{ §|pluralize:"es" }}|{{ §|pluralize:"y,ies" }}|{{ §|pluralize:"a,b,c" }}',
    'zero one half "1" digits word nothing user.address none',
  ),
  ...each(
    "{{ §|first }}|{{ §|last }}|{{ §|length_is:3 }}|{{ §|length_is:word }}",
    "letters wide nothing empty mixed",
  ),
  ...each("{{ one|length_is:§ }}{{ user|length_is:§ }}", '4 "1"'),
  ...each(
    '{{ runs|slice:"§" }} {{ wide|slice:"§" }} {{ trusted|slice:"§" }} {{ one|slice:"§" }}',
    "2 :2 2: -2: 1:-1 ::2 ::-1 5:1:-2 -99:99 : x ::0 1:2:3:4",
  ),
  ...each("{{ §|unordered_list }}", "outline letters nothing grid"),
  ...each('{{ §|json_script:"a" }}{{ one|json_script:name }}', "mixed user wide trusted late day tiny"),
  ...each('{{ links|urlencode:"§" }}{{ words|urlencode:"§" }}', " /: &="),
  ...each(
    all(NUMBERS, "{{ §|floatformat¤ }}").replaceAll("¤", "§"),
    ' :0 :2 :-2 :"3" :"2g" :"-1g" :"g" :word',
  ),
  ...each("{{ §|floatformat:2 }}", 'word none tiny "1.005" 1.005 0.125 "1e3" 999.999 missing'),
  ...each(
    "{{ §|filesizeformat }}",
    "zero one 1023 1024 1280 1536 big 10485760 5368709120 1099511627776000 1152921504606846976 below digits word none",
  ),
  ...each(
    all("big digits pi word none zero", "{{ §|get_digit:¤ }}")
      .replaceAll("¤", "§")
      .replace("{{ none|get_digit:§ }}", ""),
    "1 3 9 0 word",
  ),
  ...each(all("zero digits big below pi", "{{ §|divisibleby:¤ }}").replaceAll("¤", "§"), '2 "7" 3'),
  ...each(
    all(`${NUMBERS} tiny name trusted none`, '{{ §|stringformat:"¤" }}').replaceAll("¤", "§"),
    "s r 8s -8s| .2s d 05d +d .3d x #X #o f .0f 08.2f e .1E g .3g G d%% dx z %",
  ),
  '{{ 65|stringformat:"c" }}{{ "é"|stringformat:"c" }}{{ word|stringformat:"c" }}{{ two|stringformat:" d" }}',
  ...each(
    all("day noon late leap", '{{ §|date:"¤" }}').replaceAll("¤", "§"),
    [
      ..."aAbcdDeEfFgGhHiIjlLmMnNoOPrsStTuUwWyYzZ",
      "DATE_FORMAT",
      "DATETIME_FORMAT",
      "SHORT_DATETIME_FORMAT",
      "YEAR_MONTH_FORMAT",
      "MONTH_DAY_FORMAT",
      "\\Y<Y>x",
    ].join(" "),
  ),
  ...each(
    '{{ §|date }}|{{ §|time }}|{{ §|time:"H:i:s O" }}|{{ §|time:"Y" }}|{{ §|time:"TIME_FORMAT" }}',
    "late day word none missing",
  ),
  ...each(
    all("day noon late leap none", "{{ §|timesince:¤ }}/{{ §|timeuntil:¤ }}").replaceAll("¤", "§"),
    "day noon late leap",
  ),
];
