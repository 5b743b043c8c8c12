// A compiled Django template beside the same page in precompiled Nunjucks, and an edit to one of many templates.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { TOOLS, install, run } from "./tools.js";
import { put } from "./workloads.js";

const [ROWS, RENDERS, PAGES] = [1000, 200, 500];
const BASE = "<html><title>{{ title }}</title><body>{% block main %}{% endblock %}</body></html>\n";
const pageWith = (counter) => `{% extends "base.dtl" %}{% block main %}<table>{% for row in rows %}
<tr class="{% if row.active %}on{% else %}off{% endif %}"><td>{{ ${counter} }}</td><td><a href="/users/{{ row.id }}">{{ row.name }}</a></td>
<td>{{ row.team.name|upper }}</td><td>{{ row.note }}</td><td>{% for tag in row.tags %}<i>{{ tag }}</i>{% endfor %}</td></tr>
{% endfor %}</table>{% endblock %}`;

function nunjucksRenderer() {
  const nunjucks = createRequire(import.meta.url)("nunjucks");
  const window = {};
  for (const [name, text] of [
    ["base.dtl", BASE],
    ["page", pageWith("loop.index")],
  ])
    new Function("window", nunjucks.precompileString(text, { name }))(window);
  const environment = new nunjucks.Environment(new nunjucks.PrecompiledLoader(window.nunjucksPrecompiled), {
    autoescape: true,
  });
  return (variables) => environment.render("page", variables);
}

function build(dir) {
  const result = run(TOOLS.tsmk, dir);
  assert.equal(result.status, 0, result.stdout + result.stderr);
  return result;
}

/** Returns the times of one render for Nunjucks and tsmk, and of the builds by name. */
export async function measureTemplates(dir, rounds) {
  put(dir, "package.json", '{ "name": "pages", "type": "module" }');
  put(dir, "templates/base.dtl", BASE);
  for (let index = 0; index < PAGES - 1; index++)
    put(dir, `templates/page${index}.dtl`, pageWith("forloop.counter"));
  install(dir, "tsmk");
  const builds = { cold: [build(dir).milliseconds], "nothing changed": [], "one edited": [] };
  const { render } = await import(pathToFileURL(join(dir, "dist/gen/page0_dtl.js")));
  for (let round = 0; round < 3 * rounds; round++) {
    put(dir, "templates/page7.dtl", pageWith(`forloop.counter|add:${round}`));
    const { stdout, milliseconds } = build(dir);
    assert.equal(stdout, " DTL    templates/page7.dtl\n TSC    pages\n");
    builds["one edited"].push(milliseconds);
    builds["nothing changed"].push(build(dir).milliseconds);
  }
  run([TOOLS.tsmk[0], "shutdown"], dir);

  const rows = Array.from({ length: ROWS }, (_, id) => ({
    id,
    name: `User ${id}`,
    active: id % 3 > 0,
    team: { name: `team ${id % 7}` },
    note: id % 4 === 0 ? "Fish & <chips>" : "Nothing to escape here",
    tags: ["one", "two"],
  }));
  const [variables, renderers] = [{ title: "Users", rows }, [nunjucksRenderer(), render]];
  assert.equal(render(variables), renderers[0](variables));
  const renders = renderers.map(() => []);
  for (let round = 0; round < 3 * rounds; round++) {
    for (const [index, each] of renderers.entries()) {
      const started = performance.now();
      // Taking the bytes makes V8 join the pieces, as sending the page would.
      for (let count = 0; count < RENDERS; count++) Buffer.byteLength(each(variables));
      renders[index].push((performance.now() - started) / RENDERS);
    }
  }
  return { renders, builds };
}
