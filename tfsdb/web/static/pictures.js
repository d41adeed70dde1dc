// A sentence's dependency arcs, or the list of its records. The server draws the trees.

import { html, svg } from "./dom.js";

const GAP = 14;
const LEVEL = 22;
const ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, size = 12) {
  ruler.font = `600 ${size}px system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

function label({ href, chosen, isEmpty }, text, x, y, size = 12) {
  const width = widthOf(text, size) + 6;
  return svg(href ? "a" : "g", { ...(href && { href }), class: `${chosen ? "chosen" : ""} ${isEmpty ? "empty" : ""}` },
    svg("rect", { x: x - width / 2, y: y - size, width, height: size + 5, rx: 3 }),
    svg("text", { x, y, class: size > 12 ? "word" : "" }, text));
}

/** The name of a match's node. Its top is at y, and its middle or its start at x. */
export function badge(name, x, y, anchor = "middle") {
  const width = widthOf(name, 11) + 8;
  const left = anchor === "middle" ? x - width / 2 : x;
  return svg("g", { class: "badge" }, svg("rect", { x: left, y, width, height: 14, rx: 7 }),
    svg("text", { x: left + width / 2, y: y + 11 }, name));
}

/** Give each node its x. An arc must be wider than its name, or the name would hide it. */
function spread(nodes, links) {
  let width = 0;
  for (const node of nodes) {
    const own = links.filter((link) => link.dependent === node && !link.head).map((link) => widthOf(link.label));
    const room = Math.max(widthOf(node.words, 14), widthOf(node.upos ?? "", 10), widthOf(node.names), ...own) + GAP;
    const ending = links.filter((link) => link.head && link.from < link.to && link.to === node.index);
    node.x = Math.max(width + room / 2, ...ending.map((link) => nodes[link.from].x + widthOf(link.label) + 2 * GAP));
    width = node.x + room / 2;
  }
  return width;
}

/** Give each link its level, and return the highest. Shorter arcs come first, and each lies above all that it spans. */
function stack(links, size) {
  const heights = Array(size + 1).fill(0);
  for (const link of links.filter(({ head }) => head).sort((a, b) => a.to - a.from - (b.to - b.from))) {
    link.level = Math.max(0, ...heights.slice(link.from, link.to)) + 1;
    heights.fill(link.level, link.from, link.to);
  }
  const most = links.reduce((highest, link) => Math.max(highest, link.level ?? 0), 0);
  for (const link of links) link.level ??= most + 1;
  return links.reduce((highest, link) => Math.max(highest, link.level), 0);
}

/** The line and the name of a link that begins at `base`, and goes up (-1) or down (1). */
function arc({ head, dependent, level, label: text }, base, way) {
  const [end, y] = [dependent.x, base + way * LEVEL * level];
  const side = head ? Math.sign(end - head.x) : 0;
  const [x, bend, turn] = [head ? head.x + 5 * side : end, 7 * side, 7 * way];
  const d = side ? `M${x} ${base}V${y - turn}q0 ${turn} ${bend} ${turn}H${end - bend}q${bend} 0 ${bend} ${-turn}V${base}` : `M${x} ${y}V${base}`;
  const kind = `${way > 0 ? "enhanced" : "basic"} ${head?.chosen && dependent.chosen ? "joining" : ""}`;
  const name = label({ href: dependent.href }, text, (x + end) / 2, y + 4);
  if (dependent.href) name.setAttribute("tabindex", "-1");
  return [svg("g", { class: kind }, svg("path", { d, class: "edge" }), svg("path", { d: `M${end} ${base}l-3.5 ${turn}h7z`, class: "tip" })), name];
}

/** The basic dependencies lie above the words. Below them lie the enhanced ones that differ. */
function arcs(words, graph, matched) {
  const byId = new Map(words.map((word) => [word.id, word]));
  const inGraph = ({ id, form, upos }) => Object.assign(byId.get(id) ?? { isEmpty: true }, { words: form, upos });
  const anchor = matched.some(({ position }) => position === 0) ? [{ words: "__0__", isEmpty: true, position: 0 }] : [];
  const placed = graph ? graph.nodes.map((node, index) => Object.assign(inGraph(node), { position: index + 1 })) : words;
  const nodes = [...anchor, ...placed];
  for (const [index, node] of nodes.entries()) {
    const own = matched.filter(({ id, position }) => (id ? id === node.id : position === node.position));
    Object.assign(node, { index, chosen: node.chosen || own.length > 0, names: own.map(({ name }) => name ?? "").join(" ") });
  }
  const link = (head, dependent, text) => {
    const ends = [(head ?? dependent).index, dependent.index];
    return { head: head === dependent ? undefined : head, dependent, label: text, from: Math.min(...ends), to: Math.max(...ends) };
  };
  const basic = words.map((word) => link(byId.get(word.parent) ?? anchor[0], word, word.label));
  const enhanced = (graph?.enhanced ?? [])
    .map((edge) => link(placed[edge.head - 1] ?? anchor[0], placed[edge.dependent - 1], edge.label))
    .filter((edge) => !basic.some((other) => ["head", "dependent", "label"].every((part) => other[part] === edge[part])));
  const width = spread(nodes, [...basic, ...enhanced]);
  const base = LEVEL * stack(basic, nodes.length) + 10;
  const named = base + (graph ? 36 : 24);
  const foot = named + (nodes.some((node) => node.names) ? 17 : 0);
  const height = foot + LEVEL * stack(enhanced, nodes.length) + 12;
  const drawn = [...basic.map((each) => arc(each, base, -1)), ...enhanced.map((each) => arc(each, foot, 1))];
  const picture = svg("svg", { class: "arcs", width, height, role: "group", "aria-label": "Dependency arcs" });
  for (const part of [0, 1]) drawn.forEach((each) => picture.append(each[part]));
  for (const node of nodes) {
    picture.append(label(node, node.words, node.x, base + 16, 14));
    if (node.upos && node.upos !== "_") picture.append(svg("text", { x: node.x, y: base + 31, class: "upos" }, node.upos));
    if (node.names) picture.append(badge(node.names, node.x, named));
  }
  return picture;
}

/** The picture of a sentence that has no tree; null if it has only one record. `matched` has a match's nodes. */
export function draw(sentence, chosen, matched, hrefOf) {
  const characters = Array.from(sentence.text);
  const nodes = sentence.records.map((record) => ({
    ...record,
    words: record.span ? characters.slice(...record.span).join("") : "",
    chosen: chosen.includes(record.id),
    href: hrefOf(record.id),
  }));
  if (sentence.shape === "arcs") return arcs(nodes, sentence.graph, matched);
  if (nodes.length < 2) return null;
  const item = (node) =>
    html("li", {}, html("a", { href: node.href }, node.chosen ? html("mark", {}, node.label) : node.label));
  return html("ul", {}, ...nodes.slice(0, 500).map(item));
}
