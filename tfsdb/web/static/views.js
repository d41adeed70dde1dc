// The views of a record: its sentence's picture, its MRS and its matrix.

import { boundIds } from "./building.js";
import { byId } from "./dom.js";
import { reveal } from "./matrix.js";
import { draw } from "./pictures.js";

const views = byId("contents");
const PARTS = ".node, button.predicate";

function centre(frame, element) {
  if (!element) return;
  const [outer, inner] = [frame.getBoundingClientRect(), element.getBoundingClientRect()];
  frame.scrollBy(inner.x + inner.width / 2 - outer.x - outer.width / 2, inner.y - outer.y - outer.height / 2);
}

function mark(name, ids) {
  for (const each of views.querySelectorAll(PARTS)) each.classList.toggle(name, ids.includes(Number(each.dataset.record)));
}

/** Show a record from the API, with the `chosen` records marked. `hrefOf(id)` leads to another. */
export function showViews(record, chosen, hrefOf) {
  // The server has escaped all text in its HTML.
  if (record.tree) byId("picture").innerHTML = record.tree;
  else byId("picture").replaceChildren(draw(record.sentence, chosen, hrefOf) ?? "");
  byId("mrs").innerHTML = record.mrs ?? "";
  byId("mrs").hidden = !record.mrs;
  byId("avm").innerHTML = record.html;
  byId("note").textContent = record.note ?? "";
  byId("advice").textContent = record.sentence.is_parse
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
  centre(byId("picture"), views.querySelector(`#picture :is([data-record="${source ?? record.id}"], .arcs .chosen, li mark)`));
  centre(byId("mrs"), byId("mrs").querySelector(".chosen"));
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
