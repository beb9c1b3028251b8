"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const routers = data.routers;
const indexOf = new Map(routers.map((router, index) => [router.name, index]));
const gateways = routers.filter((router) => router.gateway).map((router) => router.name);
const KINDS = ["ideal", "predicted", "observed"].slice(0, data.observed ? 3 : 2);
const TINTS = ["#f6c667", "#9fd3f2", "#8fdcc0", "#f7f08e", "#eab4d4", "#f4a582", "#c5b8ee", "#c7dd8f"];
const [WIDTH, HEIGHT] = [900, 600];
const view = { x: 0, y: 0, zoom: 1 };

// Names only ever become text nodes and attribute values, never markup.
function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "path", "text", "title", "circle"].includes(tag);
  const element = drawn
    ? document.createElementNS(byId("map").namespaceURI, tag)
    : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

const tint = (number) => (number < 0 ? "#e3e7ec" : TINTS[number % TINTS.length]);
const chosen = () => Number(byId("router").value);
const byExit = () => byId("choice").elements.colour.value === "exit";

const traced = () => data.prefixes[byId("prefix").value];
// Groups, roots and ways are those of the chosen prefix's family.
const table = () => data.tables[traced()?.table] ?? Object.values(data.tables)[0];

function trace(router, kind) {
  const row = traced()?.rows[router];
  const start = 3 * KINDS.indexOf(kind);
  const [exit, cost, why] = row ? row.slice(start, start + 3).map((word) => data.words[word]) : [];
  return { exit, cost, why: row || !traced() ? why : traced().absent };
}

function way(router, exit) {
  const target = indexOf.get(exit);
  const nextHop = table().nextHop[target];
  if (!nextHop) return [];
  const hops = [router];
  while (hops.at(-1) !== target && hops.length <= routers.length) hops.push(nextHop[hops.at(-1)]);
  return hops;
}

function category(router) {
  return byExit() ? gateways.indexOf(trace(router, "predicted").exit) : table().group[router];
}

function showAnswer() {
  const rows = KINDS.map((kind) => {
    const { exit, cost, why } = trace(chosen(), kind);
    const line = make("path", { class: kind, d: "M2 7H40" });
    const sample = make("svg", { width: 46, height: 13, "aria-hidden": true }, line);
    return make("tr", {},
      make("th", { scope: "row" }, sample, kind),
      make("td", {}, exit ?? "none"),
      make("td", { class: "number" }, cost ?? "-"),
      make("td", {}, why ?? "-"),
      make("td", {}, way(chosen(), exit).map((hop) => routers[hop].name).join(" → ")));
  });
  byId("answer").tBodies[0].replaceChildren(...rows);
  byId("doubt").hidden = !traced()?.unchecked.includes(chosen());
}

function showLegend() {
  const counts = new Map();
  routers.forEach((router, index) => {
    if (router.bgp) counts.set(category(index), (counts.get(category(index)) ?? 0) + 1);
  });
  const names = byExit() ? gateways : data.groups;
  const rest = byExit() ? "no exit" : "in no group";
  const items = [...counts].sort(([a], [b]) => (a < 0) - (b < 0) || a - b).map(([number, count]) =>
    make("li", {},
      make("b", { style: `background: ${tint(number)}` }, number < 0 ? "–" : number + 1),
      `${names[number] ?? rest} (${count})`));
  byId("legend").replaceChildren(...items);
}

function fitted(axis, size) {
  const values = routers.map((router) => router[axis]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return values.map((value) => (high > low ? (value - low) / (high - low) - 0.5 : 0) * (size - 90));
}
const [xs, ys] = [fitted("x", WIDTH), fitted("y", HEIGHT)];
const spot = (i) => [WIDTH / 2 + (xs[i] - view.x) * view.zoom, HEIGHT / 2 + (ys[i] - view.y) * view.zoom];

function shape(kind, [x, y], r) {
  return {
    gateway: `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`,
    reflector: `M${x} ${y - 1.5 * r}l${1.4 * r} ${2.4 * r}h${-2.8 * r}z`,
    diamond: `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
    round: `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  }[kind];
}

// Writes a name unless it would cover one that is already there.
function labeller(parts) {
  const boxes = [];
  return (text, x, y) => {
    const half = 3.2 * text.length;
    if (boxes.some((b) => Math.abs(b.x - x) < b.half + half && Math.abs(b.y - y) < 12)) return;
    boxes.push({ x, y, half });
    parts.push(make("text", { class: "name", x, y }, text));
  };
}

function showMap() {
  const r = Math.min(10, Math.max(3, (95 * view.zoom) / Math.sqrt(routers.length)));
  const links = data.links.map(([a, b]) => `M${spot(a)}L${spot(b)}`).join("");
  const parts = [make("path", { class: "link", d: links, "stroke-width": r < 5 ? 0.4 : 1 })];
  const ways = KINDS.map((kind) => way(chosen(), trace(chosen(), kind).exit));
  const lines = ways.map((hops, i) => make("path", { class: KINDS[i], d: hops.length ? `M${hops.map(spot).join("L")}` : "" }));
  const onWay = new Set([chosen(), ...ways.map((hops) => hops.at(-1) ?? chosen()), ...ways.flat()]);
  const inSight = [...routers.keys()].filter((i) => {
    const [x, y] = spot(i);
    return x > 0 && x < WIDTH && y > 0 && y < HEIGHT;
  });
  const { group, roots } = table();
  const node = (i) => {
    const [router, number, [x, y]] = [routers[i], category(i), spot(i)];
    const kind = router.gateway ? "gateway" : router.reflector ? "reflector" : "round";
    const about = [router.name, ...["gateway", "reflector"].filter((role) => router[role])];
    if (roots.includes(i)) about.push("root");
    if (group[i] >= 0) about.push(`group ${data.groups[group[i]]}`);
    const fill = router.bgp ? tint(number) : "#fff";
    parts.push(make("path", { class: "node", d: shape(kind, [x, y], r), fill, "data-router": i },
      make("title", {}, about.join(", "))));
    if (roots.includes(i)) parts.push(make("path", { class: "ring", d: shape("diamond", [x, y], 2.1 * r) }));
    if (number >= 0 && r >= 5) parts.push(make("text", { x, y, "font-size": 1.2 * r }, number + 1));
  };
  inSight.filter((i) => !onWay.has(i)).forEach(node);
  parts.push(...lines);
  onWay.forEach(node);
  parts.push(make("path", { class: "ring chosen", d: shape("round", spot(chosen()), r + 6) }));
  const label = labeller(parts);
  for (const i of new Set([...onWay, ...(inSight.length <= 60 ? inSight : [])])) {
    label(routers[i].name, spot(i)[0], spot(i)[1] + (i === chosen() || roots.includes(i) ? 2.1 * r + 6 : r + 10));
  }
  byId("map").replaceChildren(...parts);
}

function showCircle() {
  const placed = [...routers.keys()].filter((i) => routers[i].angle !== null);
  byId("angles").hidden = !placed.length;
  const at = (angle, r) => [r * Math.sin((angle * Math.PI) / 180), -r * Math.cos((angle * Math.PI) / 180)];
  const parts = [make("circle", { class: "link", r: 88 })];
  const [router, exit] = [chosen(), indexOf.get(trace(chosen(), "predicted").exit)];
  const ends = [router, exit].filter((i) => placed.includes(i));
  if (ends.length === 2) {
    parts.push(make("path", { class: "predicted", d: `M${ends.map((i) => at(routers[i].angle, 88)).join("L")}` }));
  }
  for (const i of placed) {
    const { angle, gateway, name } = routers[i];
    const d = shape(gateway ? "gateway" : "round", at(angle, 88), gateway ? 4.5 : 3.5);
    parts.push(make("path", { class: i === router ? "node chosen" : "node", d, fill: tint(category(i)), "data-router": i },
      make("title", {}, `${name}, ${angle}°`)));
  }
  const label = labeller(parts);
  for (const i of new Set([...ends, ...placed.filter((i) => routers[i].gateway)])) {
    const [x, y] = at(routers[i].angle, 112);
    const room = 150 - 3.2 * routers[i].name.length;
    label(routers[i].name, Math.max(-room, Math.min(room, x)), y);
  }
  byId("circle").replaceChildren(...parts);
  const told = [...new Set(ends)].map((i) => `${routers[i].name} is at ${routers[i].angle}°.`);
  byId("angles").lastChild.textContent = ["Angles, clockwise from the top.", ...told].join(" ");
}

function showAll() {
  for (const show of [showAnswer, showLegend, showMap, showCircle]) show();
}

function zoom(factor) {
  if (view.zoom === 1) [view.x, view.y] = [xs[chosen()], ys[chosen()]];
  view.zoom = Math.min(64, Math.max(1, view.zoom * factor));
  if (view.zoom === 1) view.x = view.y = 0;
  showMap();
}

function pan(dx, dy) {
  view.x += dx / view.zoom;
  view.y += dy / view.zoom;
  showMap();
}

const KEYS = {
  ArrowLeft: () => pan(-60, 0), ArrowRight: () => pan(60, 0),
  ArrowUp: () => pan(0, -60), ArrowDown: () => pan(0, 60),
  "+": () => zoom(1.6), "=": () => zoom(1.6), "-": () => zoom(1 / 1.6),
};
byId("map").addEventListener("keydown", (event) => {
  if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("map").addEventListener("pointermove", (event) => {
  const scale = WIDTH / byId("map").clientWidth;
  if (event.buttons) pan(-event.movementX * scale, -event.movementY * scale);
});
byId("paths").addEventListener("pointerdown", (event) => {
  const router = event.target.dataset.router;
  if (!routers[router]?.bgp) return;
  byId("router").value = router;
  showAll();
});
byId("in").addEventListener("click", () => zoom(1.6));
byId("out").addEventListener("click", () => zoom(1 / 1.6));
byId("whole").addEventListener("click", () => zoom(0));
byId("prefix").addEventListener("change", () => {
  if (!traced().rows[chosen()]) showSomething();
});
byId("choice").addEventListener("change", showAll);

const speakers = [...routers.keys()].filter((i) => routers[i].bgp);
speakers.sort((a, b) => routers[a].name.localeCompare(routers[b].name, "en", { numeric: true }));
byId("router").append(...speakers.map((i) => new Option(routers[i].name, i)));
byId("prefix").append(...Object.keys(data.prefixes).map((prefix) => new Option(prefix, prefix)));
// Go where there is something to see.
function showSomething() {
  const departs = (i) => new Set(KINDS.map((kind) => trace(i, kind).exit)).size > 1;
  const travels = (i) => way(i, trace(i, "predicted").exit).length > 1;
  byId("router").value = speakers.find(departs) ?? speakers.find(travels) ?? speakers[0];
}
showSomething();
showAll();
