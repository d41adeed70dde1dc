// The language of the text in the box, which the server recognises, and the hint beside it.

import { byId, remembering } from "./dom.js";

export const NAMES = { patterns: "tfsdb’s patterns", grew: "Grew request", tregex: "Tregex pattern" };
const HINTS = {
  unifiable: "Records that unify with the query, even by saying nothing of it.",
  specific: "Records that have all that the query says.",
  general: "Records that say nothing more than the query.",
  equal: "Records that say just what the query does.",
  search: "A pattern a line (Shift+Enter), with shared #tags. A line may begin with “without”.",
  grew: "Enter runs it, and Shift+Enter adds a line.",
  tregex: "Write NP=name to see a node in the tree, and to count by it.",
};
const form = byId("form");
const box = byId("query");
const askLanguage = remembering("language");
let last = "patterns";

/** The text's language. Grew and Tregex are always searches, so they set the mode. */
export async function recognise() {
  const [text, mode] = [box.value.trim(), form.mode.value];
  const { language } = text ? await askLanguage({ text, mode }) : { language: "patterns" };
  if (text !== box.value.trim()) return language;
  last = language;
  if (language !== "patterns") form.mode.value = "search";
  showMode();
  return language;
}

export function showMode() {
  const isSearch = form.mode.value === "search";
  byId("language").hidden = !isSearch || !box.value.trim();
  byId("language").textContent = NAMES[last];
  byId("hint").textContent = HINTS[last] ?? HINTS[form.mode.value];
  byId("reading").hidden = !isSearch;
}
