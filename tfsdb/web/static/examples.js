// The examples of an empty page, which the server makes for its database.

import { ask, byId, html } from "./dom.js";
import { NAMES } from "./language.js";
import { pairs } from "./state.js";

const linkTo = (example, ...children) => html("a", { href: `?${new URLSearchParams(pairs(example))}` }, ...children);

export async function showExamples() {
  const { examples, requests } = await ask("examples");
  byId("requests").replaceChildren(...requests.map(({ language, question, q, by }) =>
    html("li", {}, linkTo({ q, mode: "search", by }, html("b", {}, question), q,
      html("small", {}, NAMES[language], by.length ? `, counted by ${by.join(" and ")}` : "")))));
  byId("queries").replaceChildren(...examples.map((example) =>
    html("li", {}, linkTo(example, example.q), html("span", { class: "quiet" }, example.mode))));
  byId("query").placeholder = examples[0].q + (requests.length ? `   or a ${NAMES[requests[0].language]}` : "");
}
