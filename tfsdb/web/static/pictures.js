// A sentence's dependency arcs, or the list of its records. The server draws the trees.

import { html, svg } from "./dom.js";

const GAP = 14;
const ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, size = 12) {
  ruler.font = `600 ${size}px system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

function label(node, text, x, y, size = 12) {
  const width = widthOf(text, size) + 6;
  return svg("a", { href: node.href, class: node.chosen ? "chosen" : "" },
    svg("rect", { x: x - width / 2, y: y - size, width, height: size + 5, rx: 3 }),
    svg("text", { x, y, class: size > 12 ? "word" : "" }, text));
}

const edge = (d) => svg("path", { d, class: "edge" });

function canvas(name, width, height, parts) {
  const picture = svg("svg", { class: "arcs", width, height, role: "group", "aria-label": name });
  for (const part of parts) picture.append(part);
  return picture;
}

function arcs(nodes) {
  let width = 0;
  for (const [index, node] of nodes.entries()) {
    const room = Math.max(widthOf(node.words, 14), node.parent < 0 ? widthOf(node.label) : 0) + GAP;
    node.x = Math.max(width + room / 2, node.least ?? 0);
    // An arc must be wider than its name, or the name would hide it.
    const [head, reach] = [nodes[node.parent], widthOf(node.label) + 2 * GAP];
    if (node.parent > index) head.least = Math.max(head.least ?? 0, node.x + reach);
    else if (head) node.x = Math.max(node.x, head.x + reach);
    width = node.x + room / 2;
  }
  // Shorter arcs come first, and each lies above all that it spans.
  const links = nodes
    .map((node, index) => ({ node, from: Math.min(index, node.parent), to: Math.max(index, node.parent) }))
    .filter(({ from }) => from >= 0).sort((a, b) => a.to - a.from - (b.to - b.from));
  const heights = nodes.map(() => 0);
  for (const link of links) {
    link.level = Math.max(0, ...heights.slice(link.from, link.to)) + 1;
    heights.fill(link.level, link.from, link.to);
  }
  const base = 22 * (links.reduce((most, link) => Math.max(most, link.level), 0) + 1) + 10;
  const tip = (x) => svg("path", { d: `M${x} ${base}l-3.5 -7h7z`, class: "tip" });
  const lines = [];
  const names = [];
  for (const { node, level } of links) {
    const head = nodes[node.parent];
    const side = Math.sign(node.x - head.x);
    const [x, y] = [head.x + 5 * side, base - 22 * level];
    const bend = 7 * side;
    lines.push(edge(`M${x} ${base}V${y + 7}q0 -7 ${bend} -7H${node.x - bend}q${bend} 0 ${bend} 7V${base}`));
    lines.push(tip(node.x));
    names.push(label({ href: node.href }, node.label, (x + node.x) / 2, y + 4));
  }
  for (const node of nodes.filter((each) => each.parent < 0)) {
    lines.push(edge(`M${node.x} 18V${base}`), tip(node.x));
    names.push(label({ href: node.href }, node.label, node.x, 13));
  }
  for (const name of names) name.setAttribute("tabindex", "-1");
  const words = nodes.map((node) => label(node, node.words, node.x, base + 16, 14));
  return canvas("Dependency arcs", width, base + 24, [...lines, ...names, ...words]);
}

/** The picture of a sentence that has no tree; null if it has only one record. */
export function draw(sentence, chosen, hrefOf) {
  const characters = Array.from(sentence.text);
  const nodes = sentence.records.map((record) => ({
    ...record,
    parent: record.parent === null ? -1 : record.parent - sentence.records[0].id,
    words: record.span ? characters.slice(...record.span).join("") : "",
    chosen: chosen.includes(record.id),
    href: hrefOf(record.id),
  }));
  if (sentence.shape === "arcs") return arcs(nodes);
  if (nodes.length < 2) return null;
  const item = (node) =>
    html("li", {}, html("a", { href: node.href }, node.chosen ? html("mark", {}, node.label) : node.label));
  return html("ul", {}, ...nodes.slice(0, 500).map(item));
}
