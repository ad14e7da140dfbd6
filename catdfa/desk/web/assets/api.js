// Calls to the server's API, and the basket as this tab last saw it.

import { notify } from "./dom.js";
import { problem } from "./format.js";

/** A request that was refused. Each of its `problems` has a message, and perhaps a row and column. */
export class Refusal extends Error {
  constructor(status, problems) {
    super(problems.map(problem).join("\n"));
    Object.assign(this, { status, problems });
  }
}

async function send(method, path, query = {}, body = undefined) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = { Authorization: `Bearer ${localStorage.getItem("catdfa token")}`, ...(desk.book && { "Desk-Id": desk.book.desk_id }) };
  const options = isJson
    ? { method, body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } }
    : { method, body, headers };
  const response = await fetch(`/api/${path}?${new URLSearchParams(given)}`, options).catch(() => {
    const message = "The desk does not answer. Start it again and open its new link; nothing typed is lost.";
    throw new Refusal(0, [{ message }]);
  });
  if (response.ok) return response;
  const text = await response.text();
  const answer = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : {};
  throw new Refusal(response.status, answer.problems ?? [{ message: answer.detail ?? text }]);
}

export const call = async (...request) => (await send(...request)).json();

export function report(error) {
  if (!(error instanceof Refusal)) throw error;
  notify(error.message, { bad: true });
}

export async function download(path, name) {
  const file = URL.createObjectURL(await (await send("GET", path)).blob());
  Object.assign(document.createElement("a"), { href: file, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(file), 60000);
}

/** The page's shared state. `book` is the stored run, and a "basket" event follows each change of `basket`. */
export const desk = Object.assign(new EventTarget(), { book: null, basket: null });

function adopt(basket) {
  const summary = (seen) => JSON.stringify([seen?.revision, seen?.uploads]);
  if (summary(basket) === summary(desk.basket) || basket.revision < desk.basket?.revision) return;
  desk.basket = basket;
  desk.dispatchEvent(new Event("basket"));
}

export const refreshBasket = async () => adopt(await call("GET", "basket"));

let lastChange = Promise.resolve();

/** Sends a change to the basket, after any earlier ones. If the basket was outdated, fetches the current one. */
export function changeBasket(method, path, query = {}, body = undefined) {
  const change = async () => {
    try {
      adopt(await call(method, path, { revision: desk.basket.revision, ...query }, body));
    } catch (error) {
      if (error.status === 409) await refreshBasket();
      throw error;
    }
  };
  return (lastChange = lastChange.then(change, change));
}

/** Wraps `task` so that its runs never overlap. Calls that come during a run become one more run. */
export function coalesced(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task(() => again);
      }
    } finally {
      running = false;
    }
  };
}
