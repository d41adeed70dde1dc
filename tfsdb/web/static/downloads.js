// The links that download all answers, and the choice of a search's columns.

import { ask, byId, explained } from "./dom.js";
import { buttonsFor, offered } from "./keys.js";
import { pairs, state } from "./state.js";

const panel = byId("columns");
let search = null;

async function showColumns() {
  const groups = await offered(search);
  const { column, aligned } = state();
  const typed = column.filter((key) => !groups.some(({ keys }) => keys.includes(key)));
  const focused = panel.querySelector("button[value]:focus")?.value;
  byId("column-offers").replaceChildren(...buttonsFor(typed.length ? [...groups, { name: "others", keys: typed }] : groups, column));
  byId("aligned").checked = Boolean(aligned);
  [...panel.querySelectorAll("button[value]")].find((button) => button.value === focused)?.focus();
}

function toggle(isOpen) {
  panel.hidden = !isOpen;
  byId("choose").setAttribute("aria-expanded", isOpen);
  if (isOpen) showColumns();
}

/** A column may be mistyped, or left from another search. Its download would be only a refusal. */
async function check(column) {
  const failure = await ask("search", [...search, ...pairs({ column }), ["sample", 0]]).then(() => null, (refusal) => refusal);
  if (!failure || String(column) !== String(state().column)) return;
  byId("column-fault").replaceChildren(...explained(failure));
  toggle(true);
}

/** `parameters` ask a route for the answers; `whole` has those of the search alone, or is null. */
export function showDownloads(route, parameters, whole, count) {
  const { column, aligned } = whole ? state() : {};
  const columns = (column?.length ?? 0) + (aligned ? 3 : 0);
  search = whole;
  for (const download of ["json", "tsv", "csv"]) {
    byId(download).href = `api/${route}?${new URLSearchParams([...parameters, ...pairs({ column, aligned, download })])}`;
  }
  byId("downloads").hidden = !count;
  byId("choose").hidden = !whole;
  byId("choose").textContent = columns ? `Columns (${columns})` : "Columns";
  toggle(Boolean(whole && count) && !panel.hidden);
  byId("column-fault").replaceChildren();
  if (count && column?.length) check(column);
}

/** `change(changes)` is told of each choice. */
export function listenToColumns(change) {
  byId("choose").addEventListener("click", () => toggle(panel.hidden));
  byId("aligned").addEventListener("change", ({ target }) => change({ aligned: Number(target.checked) }));
  byId("column-offers").addEventListener("click", ({ target: { value } }) => {
    const { column } = state();
    if (value) change({ column: column.includes(value) ? column.filter((key) => key !== value) : [...column, value] });
  });
  byId("column-form").addEventListener("submit", (event) => {
    event.preventDefault();
    change({ column: [...new Set([...state().column, byId("column").value.trim()])] });
    byId("column").value = "";
  });
}
