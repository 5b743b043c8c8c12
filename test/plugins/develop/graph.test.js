import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { openPage } from "../../support/browser.js";
import { openGate, waitAt } from "../../support/gate.js";
import { Rig } from "../../support/rig.js";
import { configOf } from "../../support/sources.js";
import { member, workspace } from "../../support/typescript.js";

const ODD = `<b>"a" & \\N #1</script>.txt`;
const files = { "a.ts": "export {};\n" };
const project = {
  ...workspace(["base", "web", "solo"]),
  ...member("base", { files }),
  ...member("web", { needs: ["base"], files }),
  ...member("solo", { files }),
  ...configOf({ rules: { [ODD]: { inputs: ["app"], run: "touch $@" } }, hooks: { rel: [ODD] } }),
};

/** Runs a function on the page, and returns its result. */
async function inPage(rig, page, steps) {
  const script = `document.querySelector("iframe").onload = ({ target }) => (document.body.textContent = encodeURIComponent(JSON.stringify((${steps})(target.contentDocument))));`;
  rig.write({
    "probe.html": `<meta charset="utf-8"><body><iframe src="${page}" width="1200" height="800"></iframe><script>${script}</script>`,
  });
  return JSON.parse(decodeURIComponent(/<body>([^<\s]+)/.exec(await openPage(rig, "probe.html"))[1]));
}

describe("graph", () => {
  it("lists the tasks and the critical path, and changes nothing", async (t) => {
    const rig = new Rig(t, project);
    const before = rig.list();
    assert.deepEqual(await rig.make("graph of=app"), [
      "TSC base (stale)",
      "TSC solo (stale)",
      "TSC web (stale)",
      "after TSC base",
      "Critical path: base -> web",
    ]);
    assert.deepEqual(await rig.make("graph of=app in=base"), ["TSC base (stale)", "Critical path: base"]);
    assert.deepEqual([rig.list(), rig.has(".tsmk")], [before, false]);
    await rig.make();
    const { tasks, criticalPath } = JSON.parse((await rig.run("graph format=json")).stdout);
    const timeOf = (names) =>
      names.reduce(
        (sum, name) => sum + Math.max(1, tasks.find((task) => task.name === name).milliseconds ?? 0),
        0,
      );
    const [base, solo, web] = ["base", "solo", "web"].map((name) => `tsc:packages/${name}/tsconfig.json`);
    assert.deepEqual(criticalPath.slice(-2), ["app", ODD]);
    assert.equal(timeOf(criticalPath.slice(0, -2)), Math.max(timeOf([base, web]), timeOf([solo])));
    assert.ok(
      tasks.every(
        ({ isStale, label, milliseconds }) => !isStale && (label === "TARGET" || milliseconds >= 0),
      ),
    );
    await rig.refuses("graph format=htm", 'format=htm: no such format. Did you mean "html"?');
    await rig.refuses(
      "graph out=.",
      "out=.: that is a folder or a device. Name a file, or none to print the graph.",
    );
    await rig.refuses("graph of=ap", 'no target "ap". Did you mean "app"?');
  });

  it("keeps names as text for Graphviz, Mermaid and the browser", async (t) => {
    const rig = new Rig(t, project);
    assert.deepEqual(await rig.make("graph out=g.dot"), ["GRAPH g.dot"]);
    const drawn = JSON.parse((await rig.exec("dot", ["-Tjson", "g.dot"])).stdout);
    const labels = drawn.objects.map((node) => node["_ldraw_"].at(-1).text);
    assert.deepEqual(
      [labels.sort(), drawn.edges.length],
      [[`GEN ${ODD}`, "TARGET app", "TSC base", "TSC solo", "TSC web"], 5],
    );
    const mermaid = await rig.make("graph format=mermaid");
    assert.deepEqual(
      [mermaid[0], mermaid[5], mermaid.at(-1)],
      ["flowchart LR", 't4["GEN #60;b#62;#34;a#34; #38; #92;N #35;1#60;/script#62;.txt"]', "t3 ==> t4"],
    );
    await rig.make("graph out=g.html");
    const titles = await inPage(rig, "g.html", (page) =>
      [...page.querySelectorAll("g title, b")].map((title) => title.textContent),
    );
    assert.deepEqual(titles.sort(), labels);
  });

  it("draws 500 applications, finds one, and shows what it waits for", async (t) => {
    const names = Array.from({ length: 500 }, (_, index) => `p${index}`);
    const members = names.map((name, index) =>
      member(name, { needs: index === 0 ? [] : [names[(index - 1) >> 1]], files }),
    );
    const rig = new Rig(t, Object.assign(workspace(names), ...members));
    await rig.make("graph out=g.html");
    const seen = await inPage(rig, "g.html", (page) => {
      const texts = (selector) => [...page.querySelectorAll(selector)].map((each) => each.textContent);
      const boxes = [...page.querySelectorAll("g")].map((box) => box.getAttribute("transform"));
      const [places, critical] = [new Set(boxes).size, texts("g.critical text").length];
      const search = Object.assign(page.querySelector("input"), { value: "P499" });
      search.dispatchEvent(new Event("input"));
      const { top, bottom } = page.querySelector(".found").getBoundingClientRect();
      const [count, isInView] = [texts("output")[0], top >= 0 && bottom <= 800];
      page.querySelector(".found rect").dispatchEvent(new Event("click", { bubbles: true }));
      return {
        places,
        critical,
        count,
        isInView,
        bright: texts("g:not(.faint) text").join().replaceAll("TSC ", ""),
      };
    });
    assert.deepEqual(seen, {
      places: 500,
      critical: 9,
      count: "1 of 500 tasks",
      isInView: true,
      bright: "p0,p2,p6,p14,p30,p61,p124,p249,p499",
    });
  });
});

describe("--trace", () => {
  it("puts work that overlaps in lanes of its own, after a failure too", async (t) => {
    const table = {
      a: { run: `${waitAt("a")}; touch a` },
      b: { run: waitAt("b") },
      both: { phony: true, inputs: ["a", "b"] },
    };
    const rig = new Rig(t, configOf({ rules: table }));
    const gate = await openGate(t, rig);
    const run = rig.run("-j2 --trace out/trace.json deps both");
    for (const [status, waiting] of (await Promise.all([gate.reached("a"), gate.reached("b")])).entries())
      waiting.release(status);
    assert.equal((await run).status, 1);
    const slices = JSON.parse(rig.read("out/trace.json")).traceEvents.filter(({ ph }) => ph === "X");
    const [a, b] = slices.filter(({ cat }) => cat === "work");
    assert.deepEqual(
      [a, b].map(({ name, args }) => `${name} ${args.status}`),
      ["GEN a done", "GEN b failed"],
    );
    assert.ok(a.tid !== b.tid && b.ts < a.ts + a.dur);
    assert.deepEqual(
      ["target", "process"].map((kind) => slices.filter(({ cat }) => cat === kind).length),
      [2, 2],
    );
    await rig.refuses("--trace", "--trace needs a value. Write --trace FILE.");
  });
});
