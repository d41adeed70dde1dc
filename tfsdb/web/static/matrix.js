// What the attribute-value matrix does beyond folding. The server writes its HTML.

import { byId } from "./dom.js";

const panel = byId("avm");

function light(event) {
  const tag = event.type.endsWith("out") ? null : event.target.closest(".tag")?.dataset.tag;
  for (const each of panel.querySelectorAll(".tag")) each.classList.toggle("lit", each.dataset.tag === tag);
}

function pathTo(element) {
  const steps = [];
  for (let place = element.closest(".place"); place; place = place.parentElement.closest(".place")) {
    const { feature, item, tail } = place.dataset;
    const rests = Array(Number(item ?? tail ?? 0)).fill("REST");
    steps.unshift(...(feature ? [feature] : item ? [...rests, "FIRST"] : rests));
  }
  return steps.join(".");
}

function reveal(tag) {
  for (const each of panel.querySelectorAll(`[data-tag="${tag}"]`)) {
    for (let fold = each.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  }
}

/** `onValue(path, value)` and `onRecord(id)` are told what was clicked. */
export function listen(onValue, onRecord) {
  for (const type of ["mouseover", "mouseout", "focusin", "focusout"]) panel.addEventListener(type, light);
  panel.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    const { tag, record, value } = button.dataset;
    if (tag) reveal(tag);
    else if (record) onRecord(record);
    else onValue(pathTo(button), value);
  });
  for (const id of ["fold", "unfold"]) {
    byId(id).addEventListener("click", () => {
      panel.querySelectorAll("details").forEach((fold, index) => (fold.open = id === "unfold" || index === 0));
    });
  }
}
