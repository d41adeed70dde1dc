// The list of answers, and the picture of the plan.

import { byId, counted, grouped, html, marked } from "./dom.js";

export const PAGE = 20;

/** The answers of a query and the matches of a search, in one shape. */
export const rowsOf = (found) =>
  found.matches ?? found.answers.map((answer) => ({ sentence: answer.sentence, records: [answer] }));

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

export function showResults(found, offset, hrefOf, downloadOf) {
  const rows = rowsOf(found);
  byId("count").textContent = found.matches
    ? `${counted(found.count, "match", "matches")} in ${counted(found.sentences, "sentence")}`
    : counted(found.count, "answer");
  byId("downloads").hidden = byId("pages").hidden = !found.count;
  for (const kind of ["json", "tsv"]) byId(kind).href = downloadOf(kind);
  showPlan(found.plan, found.count);
  byId("answers").replaceChildren(
    ...rows.map(({ sentence, records }, index) =>
      html("li", {}, html("a", { href: hrefOf(records[0].id, index) },
        html("small", {}, records.map((record) => `${record.id} ${record.label}`).join(" · ")),
        ...marked(sentence.text, records.map((record) => record.span)))),
    ),
  );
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
