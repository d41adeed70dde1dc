// The two keys to count by, and the keys that a search offers.

import { byId, html, remembering } from "./dom.js";
import { recognise } from "./language.js";
import { searchOf } from "./state.js";

const form = byId("form");
const panel = byId("offers");
const inputs = [form.first, form.second];
const askKeys = remembering("keys");
let target = inputs[0];

export const typedKeys = () => inputs.map((input) => input.value.trim()).filter(Boolean);
export const showKeys = (keys) => inputs.forEach((input, index) => (input.value = keys[index] ?? ""));

/** Groups of keys for a search; none if it is refused, which the search itself will say. */
export const offered = (search) => askKeys(search).then(({ groups }) => groups, () => []);

/** A row of buttons for each group. Each has its key as its value. */
export function buttonsFor(groups, pressed) {
  return groups.flatMap(({ name, keys }) => [
    html("b", {}, name),
    html("div", {}, ...keys.map((key) =>
      html("button", { type: "button", value: key, title: key, "aria-pressed": pressed.includes(key) },
        key.startsWith(`${name}.`) ? key.slice(name.length + 1) : key))),
  ]);
}

async function offer(input) {
  target = input;
  const text = byId("query").value.trim();
  const groups = text ? await offered(searchOf(text, await recognise().catch(() => "patterns"))) : [];
  if (document.activeElement !== input) return;
  const advice = groups.length ? "Choose a key, or type any other." : "A search that has matches offers its keys here.";
  panel.replaceChildren(...buttonsFor(groups, typedKeys()), html("p", { class: "quiet" }, advice));
  panel.hidden = false;
}

function choose(input, key) {
  input.value = key;
  panel.hidden = true;
  form.requestSubmit();
}

/** Count by one more key, which takes the place of the second. */
export function countBy(key) {
  if (!typedKeys().includes(key)) choose(inputs.find((input) => !input.value.trim()) ?? inputs[1], key);
}

/** The key for a path of a named node, in Grew's or Tregex's spelling; null if there is none. */
export function keyFor(language, name, path) {
  if (language === "tregex") return path ? `${name}.${path}` : name;
  if (["FORM", "LEMMA", "UPOS", "XPOS"].includes(path)) return `${name}.${path.toLowerCase()}`;
  const feature = path.match(/^(?:FEATS|MISC)\.(\w)(\w*)$/);
  return feature && `${name}.${feature[1]}${feature[2].toLowerCase()}`;
}

for (const input of inputs) {
  for (const type of ["focus", "click"]) input.addEventListener(type, () => offer(input));
}
panel.addEventListener("mousedown", (event) => event.preventDefault());
panel.addEventListener("click", ({ target: button }) => {
  if (button.value) choose(target, button.value === target.value ? "" : button.value);
});
form.addEventListener("submit", () => (panel.hidden = true));
byId("keys").addEventListener("focusout", (event) => {
  if (!byId("keys").contains(event.relatedTarget)) panel.hidden = true;
});
byId("keys").addEventListener("keydown", (event) => {
  if (event.key === "Escape") panel.hidden = true;
  else if (event.key === "ArrowDown" && !panel.hidden) panel.querySelector("button")?.focus();
  else return;
  event.preventDefault();
});
