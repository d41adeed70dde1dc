// The panel about a type, a rule or an entry: its definition, its kin and their counts.

import { asReply, ask, byId, counted, grouped, html } from "./dom.js";
import { quoted, withCondition } from "./patterns.js";

const panel = byId("about");
let shownKey = null;

const searchFor = (q) => `?${new URLSearchParams({ q, mode: "search" })}`;

function listed(title, items, hrefOf) {
  const item = ({ name, records }) =>
    html("li", {}, html("a", { href: hrefOf(name) }, name), html("span", { class: records ? "" : "quiet" }, grouped(records)));
  return items.length ? [html("h3", {}, title), html("ul", { "aria-label": title }, ...items.map(item))] : [];
}

/** A definition, in which the names of other types are links. */
function definition({ file, line, tdl }, types, hrefOfType) {
  const pieces = tdl.split(/("(?:\\.|[^"\\])*"|;.*|[\s[\]<>!,.&:=]+)/).map((piece) =>
    (types.includes(piece) ? html("a", { href: hrefOfType(piece) }, piece) : piece));
  return [...(file ? [html("div", { class: "quiet" }, `${file}, line ${line}`)] : []), html("pre", {}, ...pieces)];
}

function contents(found, hrefOfType) {
  const uses = found.records ? html("a", { href: searchFor(found.pattern) }, counted(found.records, "record")) : "No record";
  const own = found.records > 1 ? "their" : "its";
  const what = found.kind === "type" ? "it or a subtype" : "it";
  const where = found.path ? [" at ", html("code", {}, found.path)] : [found.kind === "type" ? ` as ${own} own type` : ` as ${own} label`];
  const kin = (name) => hrefOfType(name, found.records ? found.path : null);
  return [
    html("p", {}, `A ${found.kind}. `, uses, found.records > 1 ? " have " : " has ", what, ...where, "."),
    ...found.warnings.map((warning) => html("p", { class: "quiet" }, warning)),
    ...(found.docstring ? [html("p", { class: "docstring" }, found.docstring)] : []),
    ...found.definitions.flatMap((each) => definition(each, found.mentions, hrefOfType)),
    ...listed("Supertypes", found.supertypes, kin),
    ...listed("Subtypes", found.subtypes, kin),
    ...listed("Most frequent labels", found.labels, (name) => searchFor(withCondition(found.pattern, "@LABEL", quoted(name)))),
  ];
}

/** Show the panel for `about` at the path `at`, or close it. `hrefOfType(name, path)` leads to another. */
export async function showAbout({ about, at }, hrefOfType, signal) {
  const key = about && location.search;
  if (about && key !== shownKey) {
    const parameters = at ? { name: about, path: at === "." ? "" : at } : { name: about };
    const found = await ask("about", parameters, signal).catch(asReply(signal));
    byId("about-name").textContent = found.name ?? about;
    byId("about-body").replaceChildren(...(found.error ? [found.error] : contents(found, hrefOfType)));
    byId("about-close").href = hrefOfType(null);
    panel.scrollTop = 0;
  }
  shownKey = key;
  panel.hidden = !about;
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !panel.hidden && !event.defaultPrevented) byId("about-close").click();
});
