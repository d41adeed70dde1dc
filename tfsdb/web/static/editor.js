// The query box: completion, and the marking of errors.

import { ask, byId, explained, grouped, html, latestOnly } from "./dom.js";
import { recognise } from "./language.js";

const box = byId("query");
const list = byId("options");
const nextSignal = latestOnly();
let offer = null;
let active = -1;

function close() {
  nextSignal();
  offer = null;
  list.hidden = true;
  box.setAttribute("aria-expanded", "false");
  box.removeAttribute("aria-activedescendant");
}

function activate(index) {
  active = index;
  [...list.children].forEach((item, n) => item.setAttribute("aria-selected", n === index));
  if (index < 0) return;
  box.setAttribute("aria-activedescendant", `option-${index}`);
  list.children[index].scrollIntoView({ block: "nearest" });
}

async function suggest() {
  const before = box.value.slice(0, box.selectionStart);
  const signal = nextSignal();
  if ((await recognise().catch(() => null)) !== "patterns") return;
  const found = await ask("complete", { text: before }, signal).catch(() => null);
  if (!found) return;
  const start = Array.from(before).slice(0, found.start).join("").length;
  const typed = before.slice(start);
  if (found.options.every((option) => option.text === typed)) return close();
  offer = { ...found, start, end: before.length };
  list.replaceChildren(
    ...found.options.map(({ text, records }, index) =>
      html("li", { id: `option-${index}`, role: "option", "data-index": index },
        html("span", {}, text), html("span", { class: "quiet" }, records ? grouped(records) : "")),
    ),
  );
  list.hidden = false;
  box.setAttribute("aria-expanded", "true");
  activate(-1);
}

function accept(index) {
  box.setRangeText(offer.options[index].text, offer.start, offer.end, "end");
  close();
}

box.addEventListener("input", () => {
  const before = box.value.slice(0, box.selectionStart);
  close();
  if (/([^\s\]>,]|[[,] )$/.test(before)) suggest();
  else recognise().catch(() => null);
});
box.addEventListener("blur", close);
list.addEventListener("mousedown", (event) => {
  event.preventDefault();
  const item = event.target.closest("li");
  if (item) accept(Number(item.dataset.index));
});
box.addEventListener("keydown", (event) => {
  if (event.isComposing) return;
  const count = offer?.options.length;
  if (offer && event.key === "ArrowDown") activate((active + 1) % count);
  else if (offer && event.key === "ArrowUp") activate((Math.max(active, 0) + count - 1) % count);
  else if (offer && event.key === "Tab" && !event.shiftKey) accept(Math.max(active, 0));
  else if (offer && event.key === "Enter" && active >= 0) accept(active);
  else if (offer && event.key === "Escape") close();
  else if (event.key === " " && event.ctrlKey) suggest();
  else if (event.key === "Enter" && !event.shiftKey) {
    close();
    box.form.requestSubmit();
  } else return;
  event.preventDefault();
});

/** Show a refusal, and select the text at fault. With nothing, clear the last one. */
export function showError(failure) {
  const panel = byId("error");
  panel.hidden = !failure;
  box.setAttribute("aria-invalid", Boolean(failure?.place));
  if (!failure) return;
  panel.replaceChildren(...explained(failure));
  if (!failure.place) return;
  const { text, line, column, width } = failure.place;
  // Patterns are sent one by one, so their lines are not counted from the top of the box.
  const lines = box.value.split("\n");
  const from = lines[line - 1] === text ? lines.slice(0, line - 1).join("\n").length : 0;
  const begins = box.value.indexOf(text, from);
  if (begins < 0) return;
  const [start, end] = [column - 1, column - 1 + width].map((at) => begins + Array.from(text).slice(0, at).join("").length);
  box.focus();
  box.setSelectionRange(start, end);
}
