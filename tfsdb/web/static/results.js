// The answers as a list or a concordance, and the picture of the plan.

import { byId, counted, grouped, html, marked } from "./dom.js";
import { AT_START, hrefOf } from "./state.js";
import { shownValue } from "./tables.js";

export const PAGE = 20;

/** The answers of a query and the matches of a search, in one shape. `lead` is the record to show.
 *  A node has a name only if that tells it from others. */
export function rowsOf(found) {
  const asMatch = (answer) => ({ sentence: answer.sentence, records: [answer], nodes: [{ id: answer.id }] });
  return (found.matches ?? found.answers.map(asMatch)).map((match) => ({
    ...match,
    lead: match.records.find(({ id }) => id)?.id ?? match.first,
    nodes: match.nodes.map((node, index) =>
      (found.language === "grew" || index || match.records.length > 1 ? node : { ...node, name: null })),
  }));
}

const spansOf = ({ records }) => records.map((record) => record.span);
const namesOf = ({ records, nodes }) => (records.length > 1 ? nodes.map((node) => node.name) : []);
const around = (sentences = []) => html("span", { class: "quiet" }, sentences.map(({ text }) => ` ${text} `).join(""));

function asSentence(row, isMatch) {
  const records = row.records.filter(({ id }) => id).map(({ id, label }) => `${id} ${label}`);
  return [html("small", {}, [...records, ...(isMatch && row.sentence.text ? [row.sentence.id] : [])].join(" · ")),
    html("div", { dir: "auto" }, around(row.before), ...marked(row.sentence.text, spansOf(row), namesOf(row)), around(row.after))];
}

/** The text before the first record's words, and the text from there on. */
function asLine(row) {
  const [characters, spans] = [Array.from(row.sentence.text || row.sentence.id), spansOf(row)];
  const at = spans.find(Boolean)?.[0] ?? 0;
  const left = spans.map((span) => (span?.[0] < at ? [span[0], Math.min(span[1], at)] : null));
  const right = spans.map((span) => (span && (span[0] >= at || span[1] > at) ? span.map((end) => Math.max(end - at, 0)) : null));
  const names = namesOf(row);
  return [
    html("span", {}, html("span", {}, around(row.before),
      ...marked(characters.slice(0, at).join(""), left, names.map((name, index) => !right[index] && name)))),
    html("span", {}, ...marked(characters.slice(at).join(""), right, names), around(row.after)),
  ];
}

/** The values that the matches were chosen by, and the way back to all. */
function showChoice(where) {
  const condition = ([key, value]) => html("mark", {}, `${key}: `, shownValue(value));
  byId("chosen").hidden = !where.length;
  byId("chosen").replaceChildren(...where.map((each) => condition(JSON.parse(each))),
    html("a", { href: hrefOf({ where: [], ...AT_START }) }, "Show all"));
}

function showPlan(plan, count) {
  byId("plan").hidden = !plan;
  if (!plan) return;
  const checked = plan.loaded ? `after checking ${counted(plan.loaded, "structure")}` : "by the index alone";
  const steps = [
    ["all records", plan.records],
    ...plan.steps.map((step) => [`${step.path || "(root)"} ${step.value}`, step.left]),
    [`answers, ${checked}`, count],
  ];
  byId("steps").replaceChildren(
    ...steps.flatMap(([name, left], index) => {
      const share = html("div", { class: "share" });
      share.style.width = `${(100 * Math.log1p(left)) / Math.log1p(plan.records || 1)}%`;
      const kind = index && index < steps.length - 1 ? "path" : "";
      const text = name.replaceAll(".", ".\u200b");
      const number = html("span", { class: "left" }, grouped(left));
      return [html("span", { class: kind }, text), html("div", {}, share), number];
    }),
  );
}

export function showResults(found, { offset, view, where }) {
  const rows = rowsOf(found);
  const isAligned = Boolean(found.matches) && view === "concordance";
  const matches = counted(found.population ?? 0, "match", "matches");
  byId("count").textContent = !found.matches ? counted(found.count, "answer")
    : found.count < found.population ? `A sample of ${grouped(found.count)} from ${matches}`
    : `${matches} in ${counted(found.sentences, "sentence")}`;
  byId("pages").hidden = !found.count;
  showChoice(found.matches ? where : []);
  showPlan(found.plan, found.count);
  byId("answers").classList.toggle("concordance", isAligned);
  byId("answers").replaceChildren(...rows.map((row, index) => {
    const href = hrefOf({ record: row.lead, row: index });
    return html("li", {}, isAligned
      ? html("a", { href, title: row.sentence.id, dir: "auto" }, ...asLine(row))
      : html("a", { href }, ...asSentence(row, Boolean(found.matches))));
  }));
  byId("range").textContent = rows.length ? `${grouped(offset + 1)}–${grouped(offset + rows.length)}` : "";
  byId("previous").disabled = offset === 0;
  byId("next").disabled = offset + PAGE >= found.count;
}

export function markRow(index) {
  byId("answers").querySelectorAll("a").forEach((link, n) => link.setAttribute("aria-current", n === index));
}

byId("answers").addEventListener("keydown", (event) => {
  const item = event.target.closest("li");
  const other = { ArrowDown: item?.nextElementSibling, ArrowUp: item?.previousElementSibling }[event.key];
  if (!other) return;
  event.preventDefault();
  other.firstChild.focus();
});
