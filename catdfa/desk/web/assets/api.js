// Calls to the server's API, and the basket as this tab last saw it.

import { chooseVersion } from "./conflict.js";
import { notify } from "./dom.js";
import { problem } from "./format.js";
import { remember, remembered } from "./storage.js";

/** A request that was refused. Each of its `problems` has a message, and perhaps a row and column. */
export class Refusal extends Error {
  constructor(status, problems, conflict = null) {
    super(problems.map(problem).join("\n"));
    Object.assign(this, { status, problems, conflict });
  }
}

/** The page's shared state. `book` is the stored run, and a "basket" event follows each change of `basket`. */
export const desk = Object.assign(new EventTarget(), { book: null, basket: null, presence: null });
export const may = (role) => desk.presence.role === "manager" || desk.presence.role === role;

// The browser's storage belongs to one port, unlike a cookie, so no other server sees the token.
export const useToken = (token) => remember("catdfa token", token);

async function send(method, path, query = {}, body = undefined, more = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = { Authorization: `Bearer ${encodeURIComponent(remembered("catdfa token") ?? "")}`, ...more };
  if (desk.book) headers["Desk-Id"] = desk.book.desk_id;
  if (isJson) headers["Content-Type"] = "application/json";
  const options = { method, headers, body: isJson ? JSON.stringify(body) : body };
  const response = await fetch(`/api/${path}?${new URLSearchParams(given)}`, options).catch(() => {
    throw new Refusal(0, [{ message: "The desk does not answer. What you typed is kept; try again when it is back." }]);
  });
  if (response.ok) return response;
  const text = await response.text();
  const answer = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : {};
  throw new Refusal(response.status, answer.problems ?? [{ message: answer.detail ?? text }], answer.conflict);
}

export const call = async (...request) => (await send(...request)).json();

export function report(error) {
  if (!(error instanceof Refusal)) throw error;
  if (!error.conflict) notify(error.message, { bad: true }); // a conflict has been shown already
}

export async function download(path, name, query = {}) {
  const response = await send("GET", path, query);
  const file = URL.createObjectURL(await response.blob());
  const given = response.headers.get("Content-Disposition")?.split("''")[1];
  Object.assign(document.createElement("a"), { href: file, download: given ? decodeURIComponent(given) : name }).click();
  setTimeout(() => URL.revokeObjectURL(file), 60000);
}

function adopt(basket) {
  const summary = (seen) => JSON.stringify([seen?.revision, seen?.uploads]);
  if (summary(basket) === summary(desk.basket) || basket.revision < desk.basket?.revision) return;
  desk.basket = basket;
  desk.dispatchEvent(new Event("basket"));
}

export const refreshBasket = async () => adopt(await call("GET", "basket"));

let lastChange = Promise.resolve();
const ownChanges = new Map(); // what had been seen before each revision that this tab made
const unanswered = new Map(); // the key of each request that got no reply, so that its retry is not a second change

/**
 * Sends a change to the basket, after any earlier ones, and returns its number in the journal.
 * `query.seen` is the revision at which the person last saw the item. If a colleague has changed it
 * since, the person chooses between that version and `mine`, which is a deal, a share or some words.
 */
export function changeBasket(method, path, query = {}, body = undefined, mine = body) {
  const request = JSON.stringify([method, path, query.editing, query.status, body]);
  const change = async (seen) => {
    const key = unanswered.get(request) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
    unanswered.set(request, key);
    try {
      const response = await send(method, path, { ...query, seen }, body, { "Idempotency-Key": key });
      const basket = await response.json();
      unanswered.delete(request);
      ownChanges.set(basket.revision, seen);
      adopt(basket);
      return response.headers.get("Change-Number");
    } catch (error) {
      if (error.status >= 400 && error.status < 500 && error.status !== 401) unanswered.delete(request);
      if (error.status === 409) await refreshBasket();
      const { conflict } = error;
      // A share that is typed twice in a row is no conflict: both rest on what this person had seen.
      const isOwn = conflict?.user === desk.presence.user && ownChanges.get(conflict.revision) <= seen;
      if (conflict && (isOwn || (await chooseVersion(conflict, mine)))) return change(conflict.revision);
      throw error;
    }
  };
  const seen = query.seen ?? desk.basket.revision;
  return (lastChange = lastChange.then(() => change(seen), () => change(seen)));
}

export const undo = (number) =>
  changeBasket("POST", `history/${number}/undo`, { seen: 0 }, undefined, "Put it back as it was before.").then(() => notify("Undone."), report);

/** Makes a change, and then says so in a notice that offers to undo it. */
export const changeAndTell = (what, ...change) =>
  changeBasket(...change).then((number) => notify(what, { undo: () => undo(number) }), report);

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
