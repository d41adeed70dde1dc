// Building a query by example: a click on a value, a node or a predication adds it to the box.
//
// In a search, each pattern is bound to the record that it matched or was made from. A new pattern
// is joined to the others as its record is to theirs.

import { byId } from "./dom.js";
import { isWanted, linesOf, quoted, withCondition } from "./patterns.js";

const box = byId("query");
let shown = null;
let origin = {};
let bound = []; // for each pattern, its `text` as last seen and its record's `id`

/** Say which record is shown, and which ones the patterns of some results matched. */
export function bind(record, patterns, ids, results) {
  const first = record.sentence.records[0]?.id;
  shown = record;
  if (origin.results === results && origin.first === first && origin.isEdited) return;
  origin = { results, first };
  bound = patterns.filter(Boolean).map((text, index) => ({ text, id: ids[index] }));
}

export const boundIds = () => (origin.isEdited ? bound.map((each) => each.id) : []);

/** Change the lines of the box, each of which has its `text` and perhaps a record's `id`. */
function edit(change) {
  const lines = linesOf(box.value).map((text) => ({ text }));
  const wanted = lines.filter((line) => isWanted(line.text));
  const left = [...bound];
  for (const [index, line] of wanted.entries()) {
    const at = wanted.length === bound.length ? index : left.findIndex((each) => each?.text === line.text);
    [line.id, left[at]] = [left[at]?.id, null];
  }
  change(lines);
  bound = lines.filter((line) => isWanted(line.text));
  origin.isEdited = true;
  write(lines.map((line) => line.text).join("\n"));
}

function write(text) {
  box.value = text;
  box.focus({ preventScroll: true });
  box.setSelectionRange(text.length, text.length);
}

function add(line, path, value) {
  if (!path || !line.text.includes(`${path} ${value}`)) line.text = withCondition(line.text, path, value);
}

/** The tag that a pattern has at a path, or else a new one that is put there. */
function tagAt(lines, line, path, name) {
  const known = path ? line.text.split(` ${path} `)[1]?.match(/^#\w+/) : line.text.match(/^#\w+(?= &)/);
  if (known && !/[~|]/.test(line.text)) return known[0];
  const used = new Set(lines.flatMap((each) => each.text.toLowerCase().match(/#\w+/g) ?? []));
  let tag = `#${name.replace(/\W/g, "").toLowerCase()}`;
  while (used.has(tag)) tag += "_";
  add(line, path, tag);
  return tag;
}

/** Tie a new pattern to the others: by a step in the tree or a variable, or else by dominance. */
function join(lines, line) {
  const records = new Map(shown.sentence.records.map((record) => [record.id, record]));
  const own = records.get(line.id);
  const others = lines.filter((each) => each !== line && records.has(each.id)).reverse();
  const tie = (from, path, to) => add(from, path, tagAt(lines, to, "", `n${to.id}`));
  const isAbove = (id, record) => Boolean(record) && (record.parent === id || isAbove(id, records.get(record.parent)));
  const joined = new Set();
  for (const other of others) {
    const theirs = records.get(other.id);
    const steps = [[line, own, other], [other, theirs, line]].flatMap(([from, record, to]) =>
      ["parent", "source"].filter((step) => record[step] === to.id).map((step) => [from, `@${step.toUpperCase()}`, to]));
    const shared = Object.entries(own.variables).flatMap(([path, name]) =>
      Object.keys(theirs.variables).filter((at) => theirs.variables[at] === name).map((at) => [path, at, name]));
    const [path, at, name] = shared.find((each) => !joined.has(each[2])) ?? [];
    if (steps.length) tie(...steps[0]);
    else if (name && (own.source || theirs.source)) add(line, path, tagAt(lines, other, at, name));
    else continue;
    joined.add(name);
  }
  const upward = (record) => (record.source ? "@SOURCE.(@PARENT)+" : "(@PARENT)+");
  const node = (record) => records.get(record.source) ?? record;
  for (const other of joined.size ? [] : others) {
    const theirs = records.get(other.id);
    if (isAbove(other.id, node(own))) return tie(line, upward(own), other);
    if (isAbove(line.id, node(theirs))) return tie(other, upward(theirs), line);
  }
}

function addToRecord(id, path, value) {
  edit((lines) => {
    const known = lines.find((each) => each.id === id);
    const line = known ?? { text: "", id };
    add(line, path, value);
    if (known) return;
    lines.push(line);
    if (shown.sentence.is_parse) join(lines, line);
  });
}

/** Ask for a value of the shown record. */
export function addValue(path, value) {
  if (byId("form").mode.value === "search") addToRecord(shown.id, path, value);
  else write(withCondition(box.value.trim(), path, value));
}

/** Ask for a node or a predication of the shown parse, which makes a query a search. */
export function addNode(id) {
  byId("form").mode.value = "search";
  addToRecord(id, "@LABEL", quoted(shown.sentence.records.find((record) => record.id === id).label));
}
