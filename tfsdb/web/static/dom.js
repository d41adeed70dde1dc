// Making elements. Text from the corpus only ever becomes text nodes.

export const byId = (id) => document.getElementById(id);
export const grouped = (number) => number.toLocaleString("en");
export const counted = (number, one, many = `${one}s`) => `${grouped(number)} ${number === 1 ? one : many}`;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (name, attributes = {}, ...children) =>
  fill(document.createElement(name), attributes, children);

export const svg = (name, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

/** A text with some spans marked, and perhaps named. The server counts code points, and JavaScript does not. */
export function marked(text, spans, names = []) {
  const characters = Array.from(text);
  const found = spans.filter(Boolean);
  const cuts = [...new Set([0, characters.length, ...found.flat()])].sort((a, b) => a - b);
  const mark = (words, ends) => {
    const own = names.filter((name, index) => name && spans[index] && ends(...spans[index]));
    return html("mark", own.length ? { "data-name": own.join(" ") } : {}, words);
  };
  return cuts.flatMap((start, index) => {
    const words = characters.slice(start, cuts[index + 1] ?? start).join("");
    const isEmpty = (a, b) => a === start && b === start;
    const empty = found.some((span) => isEmpty(...span)) ? [mark("∅", isEmpty)] : [];
    const inside = words && found.some(([a, b]) => a <= start && start < b);
    return [...empty, inside ? mark(words, (a, b) => a < b && b === cuts[index + 1]) : words];
  });
}

/** Ask the API. A refusal is thrown, with its `cause` and `place`. */
export async function ask(route, parameters = {}, signal = undefined) {
  let response;
  try {
    response = await fetch(`api/${route}?${new URLSearchParams(parameters)}`, { signal });
  } catch (error) {
    throw signal?.aborted ? error : { error: "the server does not answer; is `tfsdb serve` running?" };
  }
  const body = await response.json().catch((error) => {
    throw signal?.aborted ? error : { error: `the server refused the request (${response.status})` };
  });
  if (!response.ok) throw body;
  return body;
}

/** Gives a signal for each call, and aborts that of the call before. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

/** Gives an `ask` for one route that keeps its last reply, unless it is told to ask afresh. */
export function remembering(route) {
  let last = {};
  return async (parameters, signal, isAfresh) => {
    const key = JSON.stringify(parameters);
    if (isAfresh || key !== last.key) last = { key, reply: await ask(route, parameters, signal) };
    return last.reply;
  };
}

/** For `catch`: gives a refusal as the reply, unless the request was aborted. */
export const asReply = (signal) => (failure) => {
  if (signal.aborted) throw failure;
  return failure;
};

/** A refusal's cause and, if it has a place, the line with the fault marked. */
export function explained(failure) {
  const cause = failure.cause ?? failure.error ?? String(failure);
  if (!failure.place) return [cause];
  const { text, column, width } = failure.place;
  return [cause, html("pre", {}, ...marked(`${text} `, [[column - 1, column - 1 + width]]))];
}
