// What the attribute-value matrix does beyond folding. The server writes its HTML.

import { byId, html } from "./dom.js";

const panel = byId("avm");
const about = html("a", { class: "about" }, "?");

function pathTo(element) {
  const steps = [];
  for (let place = element.closest(".place"); place; place = place.parentElement.closest(".place")) {
    const { feature, item, tail } = place.dataset;
    const rests = Array(Number(item ?? tail ?? 0)).fill("REST");
    steps.unshift(...(feature ? [feature] : item ? [...rests, "FIRST"] : rests));
  }
  return steps.join(".");
}

/** Unfold all places of a tag. */
export function reveal(tag) {
  for (const each of panel.querySelectorAll(`[data-tag="${tag}"]`)) {
    for (let fold = each.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  }
}

/** One link to a definition follows the pointer and the focus from type to type. */
function offerDefinition(button, hrefOfType) {
  const { type } = button.dataset;
  about.href = hrefOfType(type, pathTo(button));
  about.title = about.ariaLabel = `About the type ${type}`;
  if (button.nextSibling !== about) button.after(about);
  about.style.left = `${button.offsetLeft + button.offsetWidth}px`;
  about.style.top = `${button.offsetTop}px`;
}

/** `onValue(path, value)` and `onRecord(id)` are told what was clicked. */
export function listen(onValue, onRecord, hrefOfType) {
  for (const name of ["mouseover", "focusin"]) {
    panel.addEventListener(name, ({ target }) => target.dataset.type && offerDefinition(target, hrefOfType));
  }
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
