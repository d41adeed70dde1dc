// The views of a record: its sentence's picture, its MRS and its matrix.

import { boundIds } from "./building.js";
import { byId } from "./dom.js";
import { reveal } from "./matrix.js";
import { badge, draw } from "./pictures.js";

const views = byId("contents");
const PARTS = ".node, button.predicate";

/** Scroll to the middle of some elements or, if they lie too far apart, to the first. */
function centre(frame, elements) {
  const [outer, ...boxes] = [frame, ...elements].map((each) => each.getBoundingClientRect());
  if (!boxes.length) return;
  const all = [Math.min(...boxes.map((box) => box.left)), Math.max(...boxes.map((box) => box.right))];
  const [left, right] = all[1] - all[0] < outer.width ? all : [boxes[0].left, boxes[0].right];
  frame.scrollBy((left + right - outer.left - outer.right) / 2, boxes[0].y - outer.y - outer.height / 2);
}

function mark(name, ids) {
  for (const each of views.querySelectorAll(PARTS)) each.classList.toggle(name, ids.includes(Number(each.dataset.record)));
}

/** Put the names of a match's nodes on the tree. */
function nameNodes(nodes) {
  const tree = byId("picture").querySelector(".tfsdb-tree");
  for (const [id, own] of Map.groupBy(nodes.filter(({ name }) => name), (node) => node.id)) {
    const frame = tree.querySelector(`.node[data-record="${id}"] > .frame`);
    const [x, y, width] = ["x", "y", "width"].map((side) => Number(frame?.getAttribute(side)));
    if (frame) tree.append(badge(own.map(({ name }) => name).join(" "), x + width / 2 + 4, y - 11, "start"));
  }
}

/** Show a record from the API, with the `chosen` records marked and a match's `nodes` named.
 *  `hrefOf(id)` leads to another record. */
export function showViews(record, chosen, nodes, isDialect, hrefOf) {
  // The server has escaped all text in its HTML.
  if (record.tree) byId("picture").innerHTML = record.tree;
  else byId("picture").replaceChildren(draw(record.sentence, chosen, nodes, hrefOf) ?? "");
  if (record.tree) nameNodes(nodes);
  byId("mrs").innerHTML = record.mrs ?? "";
  byId("mrs").hidden = !record.mrs;
  byId("avm").innerHTML = record.html;
  byId("note").textContent = record.note ?? "";
  byId("advice").textContent = isDialect ? "Click a value of a matched node to count by its path." : record.sentence.is_parse
    ? "Click a node, a predicate or a value to add it to the search. A node’s icon shows its matrix."
    : "Click a value to add its path to the query.";
  for (const link of byId("picture").querySelectorAll("a[data-record]")) link.setAttribute("href", hrefOf(link.dataset.record));
  for (const node of views.querySelectorAll("g.node")) {
    node.setAttribute("role", "button");
    node.setAttribute("tabindex", "0");
  }
  mark("chosen", [...chosen, record.id]);
  mark("picked", boundIds());
  const source = record.sentence.records.find(({ id }) => id === record.id)?.source;
  centre(byId("picture"), views.querySelectorAll(`#picture :is([data-record="${source ?? record.id}"], .arcs .chosen, li mark)`));
  centre(byId("mrs"), byId("mrs").querySelectorAll(".chosen"));
}

/** `onNode(id)` is told of a click on a node or a predication of a parse. */
export function listenToViews(onNode) {
  const choose = (event) => {
    const part = event.target.closest("g.node, button.predicate");
    const variable = event.target.closest("#mrs .variable");
    if (variable) reveal(variable.dataset.tag);
    if (!part) return;
    event.preventDefault();
    onNode(Number(part.dataset.record));
    mark("picked", boundIds());
  };
  views.addEventListener("click", choose);
  views.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && choose(event));
}
