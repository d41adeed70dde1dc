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

/** A text with some spans marked. The server counts code points, and JavaScript does not. */
export function marked(text, spans) {
  const characters = Array.from(text);
  const found = spans.filter(Boolean);
  const cuts = [...new Set([0, characters.length, ...found.flat()])].sort((a, b) => a - b);
  return cuts.flatMap((start, index) => {
    const words = characters.slice(start, cuts[index + 1] ?? start).join("");
    const empty = found.some(([a, b]) => a === start && b === start) ? [html("mark", {}, "∅")] : [];
    const inside = words && found.some(([a, b]) => a <= start && start < b);
    return [...empty, inside ? html("mark", {}, words) : words];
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
