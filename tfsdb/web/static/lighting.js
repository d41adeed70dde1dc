// Pointing at a tag or a variable lights up all its places in the tree, the MRS and the matrix.

import { byId } from "./dom.js";

const panel = byId("record");

function light(event) {
  const tag = event.type.endsWith("out") ? null : event.target.closest("[data-tag]")?.dataset.tag;
  for (const each of panel.querySelectorAll(".lit")) each.classList.remove("lit");
  for (const each of tag ? panel.querySelectorAll(`[data-tag="${tag}"]`) : []) each.classList.add("lit");
}

for (const type of ["mouseover", "mouseout", "focusin", "focusout"]) panel.addEventListener(type, light);
