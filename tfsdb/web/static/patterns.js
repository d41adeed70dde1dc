// The text of a search: its patterns, and how a condition is added to one.

const WITHOUT = /^\s*without\s+/;

export const isWanted = (line) => !WITHOUT.test(line);

/** A search has a pattern on each line, but one goes on while a bracket is open. */
export function linesOf(text) {
  const lines = [];
  let depth = 0;
  for (const line of text.split("\n").filter((each) => each.trim())) {
    if (depth > 0) lines[lines.length - 1] += `\n${line}`;
    else lines.push(line);
    const bare = line.replace(/\\.|"(\\.|[^"\\])*"|\^.*?\$/g, "");
    depth += bare.replace(/[^[<(]/g, "").length - bare.replace(/[^\]>)]/g, "").length;
  }
  return lines;
}

export function patternsOf(text) {
  const lines = linesOf(text);
  return {
    wanted: lines.filter(isWanted),
    unwanted: lines.filter((each) => !isWanted(each)).map((each) => each.replace(WITHOUT, "")),
  };
}

export const quoted = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** A query or a pattern that also asks for a value at a path. */
export function withCondition(target, path, value) {
  const term = path ? `[ ${path} ${value} ]` : value;
  if (["", "*top*", "[ ]"].includes(target.trim())) return term;
  const bare = target.replace(/\\.|"(\\.|[^"\\])*"|\^.*?\$/g, "");
  if (/[~|]/.test(bare)) return `(${target}) & ${term}`;
  if (term.startsWith("#")) return `${term} & ${target}`;
  if (!path || !/[^\s[]\s*\]\s*$/.test(target)) return `${target} & ${term}`;
  return target.replace(/\s*\]\s*$/, () => `, ${path} ${value} ]`);
}
