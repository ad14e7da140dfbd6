// Shows two versions of one item side by side, when a colleague has changed it first.

import { $, el, fill, table } from "./dom.js";
import { headOf, moment, share } from "./format.js";

const text = (cell) => String(cell ?? "").trim();

function version(own, other) {
  if (own == null) return el("p", {}, "Removed from the basket.");
  if (typeof own === "string") return el("p", {}, own);
  if (!own.layers) return el("p", { class: "figure" }, typeof own.share === "number" ? share(own.share) : own.share || "The run's share");
  const layers = [...own.layers, ...(other?.layers ?? [])];
  const names = [...new Set(layers.flatMap(Object.keys))].filter((name) => name !== "cedant" && layers.some((layer) => text(layer[name])));
  const differs = (layer, name) => other?.layers && text(other.layers[own.layers.indexOf(layer)]?.[name]) !== text(layer[name]);
  const columns = names.map((name) => ({ head: headOf(name), text: true, class: (layer) => differs(layer, name) && "differs", cell: (layer) => text(layer[name]) }));
  const notes = [own.cedant, own.currency, own.losses && "with its own loss table", own.lapses?.length && `${own.lapses.join(", ")} to lapse`];
  return [el("div", { class: "scroll" }, table(columns, own.layers)), el("p", { class: "note" }, notes.filter(Boolean).join(" \u00b7 "))];
}

/** Asks whose version is to stand, and resolves to true for `mine`. */
export function chooseVersion({ item, user, at, theirs, status }, mine) {
  const dialog = $("conflict");
  const choice = (value, words, kind) => el("button", { class: kind, onclick: () => dialog.close(value) }, words);
  fill(
    dialog,
    el("h2", { id: "conflict-title" }, `${user} has ${theirs ? "changed" : "removed"} ${item} since you saw it`),
    el("div", { id: "theirs", class: "version" }, el("h3", {}, `Theirs, ${[status, moment(at)].filter(Boolean).join(", ")}`), version(theirs, mine)),
    el("div", { id: "mine", class: "version" }, el("h3", {}, "Yours"), version(mine, theirs)),
    el("div", { class: "toolbar foot" }, el("span", { class: "hint" }, "Whichever you choose, theirs stays in the history."), choice("theirs", "Keep theirs", "push"), choice("mine", "Use mine", "primary")),
  );
  dialog.returnValue = "";
  dialog.showModal();
  dialog.focus(); // so that an Enter meant for a cell chooses nothing
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "mine"), { once: true }));
}
