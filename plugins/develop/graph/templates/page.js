// Draws the graph in columns: each task stands one to the right of the last that it waits for.
const [WIDTH, HEIGHT, COLUMN, ROW, MARGIN, MAX_LETTERS] = [150, 24, 200, 30, 16, 22];
const { project, tasks, criticalPath } = JSON.parse(document.querySelector("#data").textContent);
const [svg, search, counter, aside] = ["svg", "input", "output", "aside"].map((name) =>
  document.querySelector(name),
);
const byName = new Map(tasks.map((task) => [task.name, task]));
const critical = criticalPath.map((name) => byName.get(name));
const titleOf = ({ label, subject }) => `${label} ${subject}`;
const timeOf = (milliseconds) => (milliseconds ? `${(milliseconds / 1000).toFixed(2)} s` : "");

function add(parent, name, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function layOut() {
  const columns = [];
  for (const task of tasks) {
    Object.assign(task, { before: task.needs.map((name) => byName.get(name)), after: [] });
    for (const need of task.before) need.after.push(task);
    task.column = Math.max(-1, ...task.before.map(({ column }) => column)) + 1;
    (columns[task.column] ??= []).push(task);
  }
  // The critical path runs along the top, and the others lie near what they wait for.
  const height = (task) =>
    critical.includes(task) ? -1 : task.before.reduce((sum, { y }) => sum + y, 0) / (task.before.length || 1);
  for (const [index, column] of columns.entries()) {
    column.sort((a, b) => height(a) - height(b));
    column.forEach((task, row) => Object.assign(task, { x: MARGIN + index * COLUMN, y: MARGIN + row * ROW }));
  }
  svg.setAttribute("width", 2 * MARGIN + Math.max(0, columns.length - 1) * COLUMN + WIDTH);
  svg.setAttribute("height", 2 * MARGIN + Math.max(0, ...columns.map(({ length }) => length)) * ROW);
}

function draw() {
  const edges = tasks.flatMap((to) =>
    to.before.map((from) => ({ from, to, isCritical: critical[critical.indexOf(to) - 1] === from })),
  );
  for (const edge of edges.toSorted((a, b) => a.isCritical - b.isCritical)) {
    const [x1, y1, x2, y2] = [
      edge.from.x + WIDTH,
      edge.from.y + HEIGHT / 2,
      edge.to.x,
      edge.to.y + HEIGHT / 2,
    ];
    const bend = (x1 + x2) / 2;
    edge.line = add(svg, "path", {
      d: `M${x1} ${y1}C${bend} ${y1} ${bend} ${y2} ${x2} ${y2}`,
      class: edge.isCritical ? "critical" : "",
    });
  }
  for (const task of tasks) {
    const title = titleOf(task);
    task.box = add(svg, "g", { transform: `translate(${task.x} ${task.y})` });
    task.box.classList.toggle("critical", critical.includes(task));
    task.box.classList.toggle("stale", task.isStale);
    add(task.box, "title", {}, title);
    add(task.box, "rect", { width: WIDTH, height: HEIGHT });
    add(
      task.box,
      "text",
      { x: 8, y: 16 },
      title.length > MAX_LETTERS ? `…${title.slice(1 - MAX_LETTERS)}` : title,
    );
  }
  return edges;
}

function list(heading, members) {
  if (members.length === 0) return;
  add(aside, "h2", {}, heading);
  const items = add(aside, "ol");
  for (const task of members) {
    const button = add(add(items, "li"), "button", {}, titleOf(task));
    add(button, "small", {}, timeOf(task.milliseconds));
    button.addEventListener("click", () => show(task));
  }
}

function reachOf(task, side) {
  const reached = new Set([task]);
  for (const each of reached) for (const other of each[side]) reached.add(other);
  return [...reached];
}

function matches() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const fits = (task) => words.every((word) => `${titleOf(task)} ${task.name}`.toLowerCase().includes(word));
  return words.length === 0 ? undefined : tasks.filter(fits);
}

/** With a task, all that it waits for or holds up stays bright. Otherwise what the search finds does. */
function show(picked) {
  const found = matches();
  const bright = new Set(
    picked ? [...reachOf(picked, "before"), ...reachOf(picked, "after")] : (found ?? tasks),
  );
  for (const task of tasks) {
    task.box.classList.toggle("faint", !bright.has(task));
    task.box.classList.toggle("found", found?.includes(task) === true);
    task.box.classList.toggle("picked", task === picked);
  }
  for (const { line, from, to } of edges) {
    line.classList.toggle("faint", !bright.has(from) || !bright.has(to));
    line.classList.toggle("near", from === picked || to === picked);
  }
  counter.textContent = `${found ? `${found.length} of ` : ""}${tasks.length} ${tasks.length === 1 ? "task" : "tasks"}`;
  aside.replaceChildren();
  if (picked) list(picked.isStale ? "Chosen, and stale" : "Chosen", [picked]);
  list("Waits for", picked?.before ?? []);
  list("Holds up", picked?.after ?? []);
  list("Found", found ?? []);
  const total = timeOf(critical.reduce((sum, { milliseconds = 0 }) => sum + milliseconds, 0));
  list(`Critical path${total && `, ${total}`}`, critical);
  (picked ?? found?.[0])?.box.scrollIntoView({ block: "nearest", inline: "nearest" });
}

document.title = `Build graph of ${project}`;
document.querySelector("h1").textContent = project;
layOut();
const edges = draw();
svg.addEventListener("click", ({ target }) => show(tasks.find(({ box }) => box.contains(target))));
search.addEventListener("input", () => show());
search.addEventListener("keydown", ({ key }) => key === "Enter" && show(matches()?.[0]));
search.value = new URLSearchParams(location.hash.slice(1)).get("q") ?? "";
show();
