// Shows two versions of one item side by side, when a colleague has changed it first.

import { $, el, fill, table } from "./dom.js";
import { headOf, moment, share } from "./format.js";

const MAIN = ["contract_id", "type", "limit", "attachment", "share", "premium"];
const text = (cell) => String(cell ?? "").trim();

/** Returns the headers to show of two deals: the main terms, and any other in which they differ. */
function headersOf(deals) {
  const [first, second] = deals.map((deal) => deal?.layers ?? []);
  const layers = [...first, ...second];
  const differs = (name) => first.some((layer, k) => second[k] && text(layer[name]) !== text(second[k][name]));
  return [...new Set([...MAIN, ...layers.flatMap(Object.keys).filter((name) => name !== "cedant" && differs(name))])];
}

function version(own, other, names) {
  if (own == null) return el("p", {}, "Removed from the basket.");
  if (typeof own === "string") return el("p", {}, own);
  if (!own.layers) return el("p", { class: "figure" }, typeof own.share === "number" ? share(own.share) : own.share || "The run's share");
  const differs = (layer, name) => other?.layers && text(other.layers[own.layers.indexOf(layer)]?.[name]) !== text(layer[name]);
  const columns = names.map((name) => ({ head: headOf(name), text: true, class: (layer) => (differs(layer, name) ? "tight differs" : "tight"), cell: (layer) => text(layer[name]) }));
  const notes = [own.cedant, own.currency, own.losses && "with its own loss table", own.lapses?.length && `${own.lapses.join(", ")} to lapse`];
  return [el("div", { class: "scroll" }, table(columns, own.layers)), el("p", { class: "note" }, notes.filter(Boolean).join(" \u00b7 "))];
}

/** Asks whose version is to stand, and resolves to true for `mine`. */
export function chooseVersion({ item, user, at, theirs, status }, mine) {
  const dialog = $("conflict");
  const names = headersOf([mine, theirs]);
  const choice = (value, words, kind) => el("button", { class: kind, onclick: () => dialog.close(value) }, words);
  fill(
    dialog,
    el("h2", { id: "conflict-title" }, `${user} has ${theirs ? "changed" : "removed"} ${item} since you saw it`),
    el("div", { id: "theirs", class: "version" }, el("h3", {}, `Theirs, ${[status, moment(at)].filter(Boolean).join(", ")}`), version(theirs, mine, names)),
    el("div", { id: "mine", class: "version" }, el("h3", {}, "Yours"), version(mine, theirs, names)),
    el("div", { class: "toolbar foot" }, el("span", { class: "hint" }, "Whichever you choose, theirs stays in the history."), choice("theirs", "Keep theirs", "push"), choice("mine", "Use mine", "primary")),
  );
  dialog.returnValue = "";
  dialog.showModal();
  dialog.focus(); // so that an Enter meant for a cell chooses nothing
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "mine"), { once: true }));
}
