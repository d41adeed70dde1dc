// What the page's URL says, and the URL after some change. docs/web.md lists the parameters.

import { patternsOf } from "./patterns.js";

const MODES = ["unifiable", "specific", "general", "equal", "search"];
const TEXTS = ["view", "sort", "context", "sample", "seed", "top", "shares", "aligned", "record", "row", "about", "at"];
const LISTS = ["by", "where", "column"];

/** The changes that go back to the first answer. */
export const AT_START = { offset: 0, record: 0, row: 0 };

export function state() {
  const given = new URLSearchParams(location.search);
  return {
    q: given.get("q") ?? "",
    mode: MODES.includes(given.get("mode")) ? given.get("mode") : MODES[0],
    ...Object.fromEntries(LISTS.map((name) => [name, given.getAll(name).filter(Boolean)])),
    offset: Number(given.get("offset")) || 0,
    ...Object.fromEntries(TEXTS.map((name) => [name, given.get(name) ?? undefined])),
  };
}

/** An object as parameters. A list repeats its name, and what is empty is left out. */
export const pairs = (object) =>
  Object.entries(object).flatMap(([name, value]) => [value].flat().filter(Boolean).map((each) => [name, each]));

export const hrefOf = (changes) => `?${new URLSearchParams(pairs({ ...state(), about: null, at: null, ...changes }))}`;

/** The API's parameters for all matches of a search. */
export function searchOf(q, language) {
  if (language !== "patterns") return [[language, q]];
  const { wanted, unwanted } = patternsOf(q);
  return pairs({ q: wanted, without: unwanted });
}

/** Those that choose some of the matches, and say how they are read. */
export const readingOf = ({ where, sample, seed, sort, context }) => pairs({ where, sample, seed, sort, context });
