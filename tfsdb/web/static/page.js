// The page shows what its URL says: q, mode, offset, record, row, about and at. Every action changes the URL.

import { showAbout } from "./about.js";
import { addNode, addValue, bind } from "./building.js";
import { ask, byId, counted, html, latestOnly, marked } from "./dom.js";
import { showError } from "./editor.js";
import "./lighting.js";
import { listen } from "./matrix.js";
import { patternsOf } from "./patterns.js";
import { PAGE, markRow, rowsOf, showResults } from "./results.js";
import { listenToViews, showViews } from "./views.js";

const HINTS = {
  unifiable: "Records that unify with the query, even by saying nothing of it.",
  specific: "Records that have all that the query says.",
  general: "Records that say nothing more than the query.",
  equal: "Records that say just what the query does.",
  search: "A pattern a line (Shift+Enter), with shared #tags. A line may begin with “without”.",
};
const form = byId("form");
const nextSignal = latestOnly();
let shown = { key: null, found: null };

function state() {
  const { q = "", mode, offset, record, row, about, at } = Object.fromEntries(new URLSearchParams(location.search));
  const known = Object.hasOwn(HINTS, mode) ? mode : "unifiable";
  return { q, mode: known, offset: Number(offset) || 0, record, row, about, at };
}

function hrefOf(changes) {
  const entries = Object.entries({ ...state(), about: null, at: null, ...changes }).filter(([, value]) => value);
  return `?${new URLSearchParams(entries)}`;
}

/** A path of "." is the record itself, as an empty one would drop out of the URL. */
const hrefOfType = (about, path = null) => hrefOf({ about, at: path === "" ? "." : path });

function go(href) {
  if (href !== location.search) history.pushState(null, "", href);
  return render();
}

function request({ q, mode }) {
  if (mode !== "search") return ["query", [["q", q], ["mode", mode]]];
  const { wanted, unwanted } = patternsOf(q);
  return ["search", [...wanted.map((each) => ["q", each]), ...unwanted.map((each) => ["without", each])]];
}

async function renderResults(now, signal) {
  const key = JSON.stringify([now.q, now.mode, now.offset]);
  if (key === shown.key) return;
  shown = { key: null, found: null };
  byId("query").value = now.q;
  form.mode.value = now.mode;
  byId("hint").textContent = HINTS[now.mode];
  byId("warnings").replaceChildren();
  document.title = now.q ? `${now.q.slice(0, 80)} · tfsdb` : "tfsdb";
  showError(null);
  if (!now.q) {
    shown.key = key;
    return;
  }
  const [route, parameters] = request(now);
  const found = await ask(route, [...parameters, ["offset", now.offset], ["limit", PAGE]], signal);
  shown = { key, found };
  byId("warnings").replaceChildren(...found.warnings.map((warning) => html("li", {}, warning)));
  showResults(found, now.offset, (record, row) => hrefOf({ record, row }),
    (kind) => `api/${route}?${new URLSearchParams([...parameters, ["download", kind]])}`);
}

function showVerdict(text, isAnswer) {
  const verdict = byId("verdict");
  verdict.hidden = !text;
  verdict.className = isAnswer ? "yes" : "";
  verdict.textContent = text ?? "";
}

async function renderRecord(now, signal) {
  const recordKey = JSON.stringify([now.record, now.row]);
  if (recordKey === shown.recordKey) return; // the matrix stays as it was folded
  const rows = shown.found ? rowsOf(shown.found) : [];
  const id = Number(now.record ?? rows[0]?.records[0].id);
  const has = (row) => row?.records.some((record) => record.id === id);
  const index = has(rows[now.row ?? 0]) ? Number(now.row ?? 0) : rows.findIndex(has);
  const ids = rows[index]?.records.map((record) => record.id) ?? [id];
  const isSearch = now.mode === "search";
  const patterns = isSearch ? patternsOf(now.q).wanted : [now.q];
  markRow(index);
  byId("record").hidden = !id && !shown.found;
  byId("why").hidden = isSearch || !shown.found;
  const asked = !shown.found ? {} : isSearch ? { open: patterns[Math.max(ids.indexOf(id), 0)] } : { against: now.q, mode: now.mode };
  const record = id ? await ask(`records/${id}`, asked, signal).catch((failure) => {
    if (signal.aborted) throw failure;
    return failure;
  }) : {};
  shown.recordKey = recordKey;
  byId("contents").hidden = !record.id;
  const name = record.meta?.entity && record.mrs
    ? html("a", { href: hrefOfType(record.label), title: "Its definition" }, record.label) : record.label;
  byId("title").replaceChildren(...(record.id ? [`Record ${id}: `, name] : []));
  if (!record.id) return showVerdict(record.error, false);
  const why = record.why_not;
  if (why) showVerdict(`Not an answer: ${why.message}.`, false);
  else showVerdict(why === null && index < 0 ? "This record is an answer." : "", true);
  byId("sentence").replaceChildren(...marked(record.sentence.text, [record.span]));
  // A node beside the match leaves the patterns with the records that they matched.
  const isNear = (row) => row?.records.some((each) => record.sentence.records.some(({ id }) => id === each.id));
  const match = rows[index] ?? [rows[now.row ?? 0]].find(isNear);
  bind(record, patterns, match?.records.map((each) => each.id) ?? [], shown);
  showViews(record, ids, (other) => hrefOf({ record: other, row: index < 0 ? now.row : index }));
}

async function render() {
  const signal = nextSignal();
  const main = document.querySelector("main");
  main.setAttribute("aria-busy", "true");
  try {
    byId("examples").hidden = Boolean(state().q || state().record);
    await showAbout(state(), hrefOfType, signal);
    await renderResults(state(), signal);
    byId("results").hidden = !shown.found;
    await renderRecord(state(), signal);
  } catch (failure) {
    if (signal.aborted) return;
    byId("results").hidden = byId("record").hidden = true;
    shown.key = null;
    showError(failure);
  }
  main.setAttribute("aria-busy", "false");
}

function submit() {
  shown.key = null;
  go(hrefOf({ q: byId("query").value.trim(), mode: form.mode.value, offset: 0, record: 0, row: 0 }));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
form.addEventListener("change", (event) => {
  if (event.target.name !== "mode") return;
  byId("hint").textContent = HINTS[form.mode.value];
  if (shown.found) submit();
});
byId("why").addEventListener("submit", (event) => {
  event.preventDefault();
  go(hrefOf({ record: byId("other").value, row: 0 }));
});
byId("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  go(hrefOfType(byId("wanted").value.trim()));
});
for (const [id, step] of [["previous", -PAGE], ["next", PAGE]]) {
  byId(id).addEventListener("click", async () => {
    await go(hrefOf({ offset: Math.max(state().offset + step, 0), record: 0, row: 0 }));
    // A button that has become disabled would leave the keyboard nowhere.
    if (byId(id).disabled) byId("answers").querySelector("a")?.focus();
  });
}
document.addEventListener("click", async (event) => {
  const link = event.target.closest("a");
  const href = link?.getAttribute("href");
  if (!href?.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const isBelow = link.closest("#answers") && byId("record").offsetTop > link.offsetTop && innerWidth <= 900;
  await go(href);
  // A link in the picture is gone now, and in a narrow window the record is out of sight.
  if (state().about) byId("about-name").focus();
  else if (isBelow || !link.isConnected) byId("title").focus({ preventScroll: !isBelow });
});
listen(addValue, (record) => go(hrefOf({ record })).then(() => byId("title").focus({ preventScroll: true })), hrefOfType);
listenToViews((id) => {
  addNode(id);
  byId("hint").textContent = HINTS.search;
});
addEventListener("popstate", render);

render();
ask("stats").then((stats) => {
  byId("name").textContent = stats.name;
  byId("size").textContent = `${counted(stats.records, "record")} in ${counted(stats.sentences, "sentence")}`;
}, showError);
ask("examples").then(({ examples }) => {
  const item = (example) => html("li", {}, html("a", { href: `?${new URLSearchParams(example)}` }, example.q),
    html("span", { class: "quiet" }, example.mode));
  byId("examples").querySelector("ul").replaceChildren(...examples.map(item));
  byId("query").placeholder = examples[0].q;
}, showError);
