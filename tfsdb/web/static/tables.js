// The frequency table of one key, and the cross-table of two. Each count leads to its matches.

import { asReply, byId, counted, explained, grouped, html, remembering } from "./dom.js";
import { AT_START, hrefOf, pairs } from "./state.js";

const TOP = 24;
const MOST = 1000;
const SHARES = { row: "its row", column: "its column", all: "all" };
const panel = byId("table");
const askTable = remembering("table");

// It rounds as the command line does.
const asShare = new Intl.NumberFormat("en", { style: "percent", minimumFractionDigits: 1, roundingMode: "halfEven" });
const percent = (share) => (share && share <= 0.0005 ? "<0.1%" : asShare.format(share));
export const shownValue = (value) => (value === null ? html("span", { class: "none" }, "(no value)") : html("bdi", {}, value));

/** A link to the matches with some values, or back to all if these are shown. Undefined is any value. */
function link(now, values, ...children) {
  const where = values.flatMap((value, index) => (value === undefined ? [] : [JSON.stringify([now.by[index], value])]));
  const isShown = where.length > 0 && String(where) === String(now.where);
  const title = values.filter((value) => value !== undefined).map((value) => value ?? "(no value)").join(", ");
  return html("a", { href: hrefOf({ where: isShown ? [] : where, ...AT_START }), "aria-current": isShown, title }, ...children);
}

function ranked({ rows }, now) {
  const list = html("ol", { class: rows.length > 8 ? "ranked" : "ranked short" }, ...rows.map(({ values, count, share }) => {
    const bar = html("div", { class: "share" });
    bar.style.width = `${(100 * count) / rows[0].count}%`;
    return html("li", {}, link(now, values, shownValue(values[0]), html("span", {}, grouped(count)),
      html("span", { class: "quiet" }, percent(share)), html("div", {}, bar)));
  }));
  list.style.setProperty("--room", `${2 + 1.1 * Math.max(...rows.map(({ values }) => values[0]?.length ?? 9))}ch`);
  list.style.setProperty("--digits", `${grouped(rows[0].count).length}ch`);
  return list;
}

function crossed({ cross: { rows, columns, cells }, count: all }, now) {
  const figures = (count, whole) => [grouped(count), " ", html("small", {}, percent(count / whole))];
  const total = (values, count) => html("td", { class: "total" }, link(now, values, ...figures(count, all)));
  const wholeOf = (down, across) => ({ column: columns[across][1], all })[now.shares] ?? rows[down][1];
  const most = Math.max(...cells.map((own, down) => Math.max(...own.map((count, across) => count / wholeOf(down, across)))));
  const cell = (down) => (count, across) => {
    const values = [rows[down][0], columns[across][0]];
    const made = html("td", {}, count ? link(now, values, ...figures(count, wholeOf(down, across))) : "");
    made.style.setProperty("--heat", count / wholeOf(down, across) / most || 0);
    return made;
  };
  const sum = html("span", { class: "quiet" }, "total");
  return html("table", { class: "cross" },
    html("thead", {}, html("tr", {}, html("th"),
      ...columns.map(([value]) => html("th", { scope: "col" }, link(now, [undefined, value], shownValue(value)))),
      html("th", { scope: "col" }, sum.cloneNode(true)))),
    html("tbody", {}, ...rows.map(([value, count], down) => html("tr", {},
      html("th", { scope: "row" }, link(now, [value], shownValue(value))), ...cells[down].map(cell(down)), total([value], count)))),
    html("tbody", {}, html("tr", {}, html("th", { scope: "row" }, sum),
      ...columns.map(([value, count]) => total([undefined, value], count)), total([], all))));
}

function heading(found, now, parameters, top) {
  const { cross } = found;
  const sizes = cross ? [[cross.rows, cross.distinct[0], "row"], [cross.columns, cross.distinct[1], "column"]] : [[found.rows, found.distinct, "value"]];
  const told = sizes.map(([shown, all, what]) => (shown.length < all ? `${grouped(shown.length)} of ` : "") + counted(all, what));
  const hasMore = top < MOST && sizes.some(([shown, all]) => shown.length < all);
  const option = ([value, text]) => html("option", value === now.shares ? { value, selected: "" } : { value }, text);
  const file = (download) => html("a", { href: `api/table?${new URLSearchParams([...parameters, ["download", download]])}` }, download.toUpperCase());
  return html("div", { class: "bar" },
    html("span", {}, html("h2", {}, ...now.by.flatMap((key, index) => [index ? " × " : "", html("code", {}, key)])),
      html("span", { class: "quiet" }, `${counted(found.count, "match", "matches")}, ${told.join(", ")}`),
      hasMore ? html("a", { href: hrefOf({ top: Math.min(4 * top, MOST) }) }, "More") : ""),
    html("span", {},
      ...(cross ? [html("label", {}, "Share of ", html("select", { id: "shares" }, ...Object.entries(SHARES).map(option))),
        html("a", { href: hrefOf({ by: now.by.toReversed(), where: now.where.toReversed() }) }, "Swap")] : []),
      html("span", {}, "Download ", file("tsv"), " ", file("csv")),
      html("a", { href: hrefOf({ by: [], where: [], top: 0, shares: 0, ...AT_START }) }, "Close")));
}

/** Count all matches of a `search` by the state's keys; with null, hide the table. `known` warnings are not repeated. */
export async function showTable(search, now, known, signal, isAfresh) {
  if (!search || !now.by.length) return (panel.hidden = true);
  const own = { ...now, by: now.by.slice(0, 2) };
  const parameters = [...search, ...pairs({ by: own.by })];
  const top = Math.min(Number(now.top) || TOP, MOST);
  const found = await askTable([...parameters, ["limit", top], ["across", Math.min(top, 100)]], signal, isAfresh).catch(asReply(signal));
  const before = panel.querySelector(".scroll");
  const [left, down] = [before?.scrollLeft, before?.scrollTop];
  panel.hidden = found.count === 0;
  if (found.error) return panel.replaceChildren(html("div", { class: "fault", role: "alert" }, "Cannot count: ", ...explained(found)));
  if (!found.count) return;
  const warnings = found.warnings.filter((warning) => !known.includes(warning)).map((warning) => html("li", {}, warning));
  const scroll = html("div", { class: "scroll" }, (found.cross ? crossed : ranked)(found, own));
  panel.replaceChildren(heading(found, own, parameters, top), html("ul", { class: "warnings" }, ...warnings), scroll);
  if (!isAfresh) scroll.scrollTo(left, down);
}
