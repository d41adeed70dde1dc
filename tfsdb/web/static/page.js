// The page shows what its URL says. Every action changes the URL.

import { showAbout } from "./about.js";
import { addNode, addValue, bind } from "./building.js";
import { asReply, ask, byId, counted, html, latestOnly, marked, remembering } from "./dom.js";
import { listenToColumns, showDownloads } from "./downloads.js";
import { showError } from "./editor.js";
import { showExamples } from "./examples.js";
import { countBy, keyFor, showKeys, typedKeys } from "./keys.js";
import { recognise, showMode } from "./language.js";
import "./lighting.js";
import { listen } from "./matrix.js";
import { patternsOf } from "./patterns.js";
import { PAGE, markRow, rowsOf, showResults } from "./results.js";
import { AT_START, hrefOf, readingOf, searchOf, state } from "./state.js";
import { showTable } from "./tables.js";
import { listenToViews, showViews } from "./views.js";

const READING = ["sort", "context", "sample"];
const form = byId("form");
const main = document.querySelector("main");
const nextSignal = latestOnly();
const routes = { query: remembering("query"), search: remembering("search") };
let shown = { key: null, found: null };
let typed = {}; // the `q` and `mode` that the URL last put into the form, and their `language`

/** A path of "." is the record itself, as an empty one would drop out of the URL. */
const hrefOfType = (about, path = null) => hrefOf({ about, at: path === "" ? "." : path });
const isDialect = () => ["grew", "tregex"].includes(shown.found?.language);

function go(href, isAfresh = false) {
  if (href !== location.search) history.pushState(null, "", href);
  return render(isAfresh);
}

function showChoices(now) {
  showKeys(now.by);
  for (const name of READING) form[name].value = now[name] ?? "";
  form.view.checked = now.view === form.view.value;
}

/** Make the box say what the URL does. Edits there stay as long as the URL's query does. */
async function renderBox(now) {
  document.title = now.q ? `${now.q.slice(0, 80)} · tfsdb` : "tfsdb";
  if (now.q === typed.q && now.mode === typed.mode) return;
  typed = {};
  byId("query").value = now.q;
  form.mode.value = now.mode;
  const language = await recognise();
  if (now.q !== state().q) return;
  if (language !== "patterns" && now.mode !== "search") history.replaceState(null, "", hrefOf({ mode: "search" }));
  typed = { q: now.q, mode: state().mode, language };
}

async function renderResults(signal, isAfresh) {
  if (!isAfresh && hrefOf({ record: 0, row: 0 }) === shown.key) return;
  shown = { key: null, found: null };
  byId("warnings").replaceChildren();
  showError(null);
  if (!isAfresh) showChoices(state()); // else they came from the form, where typing may have gone on
  await renderBox(state());
  signal.throwIfAborted();
  const now = state();
  const search = now.q && now.mode === "search" ? searchOf(now.q, typed.language) : null;
  const route = search ? "search" : "query";
  const parameters = search ? [...search, ...readingOf(now)] : [["q", now.q], ["mode", now.mode]];
  const found = now.q ? await routes[route]([...parameters, ["offset", now.offset], ["limit", PAGE]], signal, isAfresh) : null;
  if (found) {
    byId("warnings").replaceChildren(...found.warnings.map((warning) => html("li", {}, warning)));
    showResults(found, now);
    showDownloads(route, parameters, search, found.count);
  }
  await showTable(search, now, found?.warnings, signal, isAfresh);
  shown = { key: hrefOf({ record: 0, row: 0 }), found };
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
  const id = Number(now.record ?? rows[0]?.lead);
  const has = (row) => row?.lead === id || row?.nodes.some((node) => node.id === id);
  const index = has(rows[now.row ?? 0]) ? Number(now.row ?? 0) : rows.findIndex(has);
  const ids = rows[index]?.nodes.map((node) => node.id) ?? [id];
  const isSearch = now.mode === "search";
  const patterns = isDialect() ? [] : isSearch ? patternsOf(now.q).wanted : [now.q];
  markRow(index);
  byId("record").hidden = !id && (!shown.found || isSearch);
  byId("why").hidden = isSearch || !shown.found;
  const open = patterns[ids.indexOf(id)] ?? patterns[0];
  const asked = !shown.found || !open ? {} : isSearch ? { open } : { against: now.q, mode: now.mode };
  const record = id ? await ask(`records/${id}`, asked, signal).catch(asReply(signal)) : {};
  shown.recordKey = recordKey;
  byId("contents").hidden = !record.id;
  const name = record.meta?.entity && record.mrs
    ? html("a", { href: hrefOfType(record.label), title: "Its definition" }, record.label) : record.label;
  byId("title").replaceChildren(...(record.id ? [`Record ${id}: `, name] : []));
  if (!record.id) return showVerdict(record.error, false);
  const why = record.why_not;
  if (why) showVerdict(`Not an answer: ${why.message}.`, false);
  else showVerdict(why === null && index < 0 ? "This record is an answer." : "", true);
  byId("sentence").replaceChildren(...marked(record.sentence.text, ids.includes(id) ? [record.span] : []));
  byId("origin").textContent = record.sentence.text && !record.sentence.is_parse ? record.sentence.id : "";
  // A node beside the match leaves the patterns with the records that they matched.
  const isNear = (row) => record.sentence.records.some((each) => each.id === row?.lead);
  const match = rows[index] ?? [rows[now.row ?? 0]].find(isNear);
  const position = match?.nodes.findIndex((node) => node.id === id);
  shown.name = match?.nodes[position]?.name ?? shown.found?.names?.[position];
  bind(record, patterns, match?.records.length === patterns.length ? match.records.map((each) => each.id) : [], shown);
  showViews(record, ids, (isSearch && match?.nodes) || [], isDialect(), (other) => hrefOf({ record: other, row: index < 0 ? now.row : index }));
}

/** `isAfresh` says that the form was run, so the server is asked again even for what is shown. */
async function render(isAfresh = false) {
  const signal = nextSignal();
  main.setAttribute("aria-busy", "true");
  try {
    byId("examples").hidden = Boolean(state().q || state().record);
    await showAbout(state(), hrefOfType, signal);
    await renderResults(signal, isAfresh);
    byId("results").hidden = !shown.found;
    await renderRecord(state(), signal);
  } catch (failure) {
    if (signal.aborted) return;
    byId("table").hidden = byId("results").hidden = byId("record").hidden = true;
    shown.key = null;
    showError(failure);
  }
  main.setAttribute("aria-busy", "false");
}

/** Run what the form says. A chosen cell goes with its search and its keys, and keys go with their language. */
async function submit(changes = {}) {
  main.setAttribute("aria-busy", "true");
  const now = state();
  const q = byId("query").value.trim();
  const reading = { view: form.view.checked && form.view.value, ...Object.fromEntries(READING.map((name) => [name, form[name].value])) };
  let by = typedKeys();
  const language = await recognise().catch(() => typed.language);
  const isSame = q === now.q && String(by) === String(now.by);
  const isOtherLanguage = now.q && q !== now.q && language !== typed.language;
  if (isOtherLanguage && String(by) === String(now.by)) {
    by = [];
    showKeys(by);
  }
  const kept = isSame ? {} : { where: [], top: 0, ...(isOtherLanguage && { column: [] }) };
  return go(hrefOf({ q, mode: form.mode.value, by, ...reading, ...kept, ...AT_START, ...changes }), true);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
form.addEventListener("change", ({ target }) => {
  if (target.name === "mode") showMode();
  if (target.name && shown.found && form.reportValidity()) submit();
});
byId("shuffle").addEventListener("click", () => {
  form.sample.value ||= PAGE;
  submit({ seed: 1 + Math.floor(1e6 * Math.random()) });
});
byId("table").addEventListener("change", ({ target }) => go(hrefOf({ shares: target.value })).then(() => byId("shares")?.focus()));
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
  const isCount = link.closest("#table");
  await go(href);
  // A link in the picture is gone now, and in a narrow window the record is out of sight.
  if (state().about) byId("about-name").focus();
  else if (isCount) byId("table").querySelector('[aria-current="true"]')?.focus({ preventScroll: true });
  else if (isBelow || !link.isConnected) byId("title").focus({ preventScroll: !isBelow });
});
listen((path, value) => {
  if (!isDialect()) return addValue(path, value);
  const key = shown.name && keyFor(shown.found.language, shown.name, path);
  if (key) countBy(key);
}, (record) => go(hrefOf({ record })).then(() => byId("title").focus({ preventScroll: true })), hrefOfType);
listenToViews((id) => {
  if (isDialect()) return go(hrefOf({ record: id }));
  addNode(id);
  showMode();
});
listenToColumns((changes) => go(hrefOf(changes)));
addEventListener("popstate", () => render());

render();
showExamples().catch(showError);
ask("stats").then((stats) => {
  byId("name").textContent = stats.name;
  byId("size").textContent = `${counted(stats.records, "record")} in ${counted(stats.sentences, "sentence")}`;
}, showError);
