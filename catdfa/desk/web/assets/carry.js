// The screen that carries a basket on to a later run: what was absorbed, has expired or no longer fits.

import { changeAndTell, desk, may } from "./api.js";
import { titleOf } from "./basket.js";
import { $, el, fill, link, table } from "./dom.js";
import { counted, share } from "./format.js";
import { editDeal } from "./quote.js";

const OUTCOMES = {
  unfit: ["No longer fits", "A deal stays in the basket, uncounted, until it is edited. A share is dropped."],
  absorbed: ["Absorbed", "The run has these already, so they leave the basket."],
  expired: ["Expired", "Their terms ended before the run's year begins, so they leave the basket."],
  renamed: ["Under another id", "The contracts were found by their terms. These count once they are carried."],
  fits: ["Unchanged", "These count already."],
};

function group([outcome, [heading, meaning]], items) {
  const own = items.filter(({ carried }) => carried.outcome === outcome);
  const columns = [
    { head: "Change", text: true, class: "name", cell: (row) => (row.deal ? titleOf(row.deal) : `Share of ${row.contract_id}`) },
    { head: "", text: true, class: "name", cell: (row) => (row.deal ? row.deal.layers.map((layer) => layer.contract_id).join(", ") : share(row.share)) },
    { head: "Status", text: true, cell: (row) => el("span", { class: `status ${row.status}` }, row.status) },
    { head: "On this run", text: true, cell: (row) => row.carried.reason },
    { head: "", cell: (row) => outcome === "unfit" && row.deal && link("Edit", () => editDeal(row)) },
  ];
  return own.length > 0 && el("div", { class: `card ${outcome}` }, el("div", { class: "toolbar" }, el("h3", {}, `${heading} (${own.length})`), el("span", { class: "hint" }, meaning)), table(columns, own));
}

function show() {
  const items = [...desk.basket.deals, ...desk.basket.shares].filter(({ carried }) => carried);
  const movable = items.filter(({ carried, deal }) => !(deal && carried.outcome === "unfit"));
  const needsManager = movable.some(({ status }) => status === "bound") && !may("manager");
  const { as_of } = desk.book;
  document.querySelector('nav a[href="#carry"]').hidden = !items.length;
  fill($("carry-count"), String(items.filter(({ carried }) => carried.outcome !== "fits").length || ""));
  fill(
    $("carry-lead"),
    items.length ? `${counted(items.length, "change")} came from another run. Each is matched to this one${as_of ? `, as of ${as_of},` : ""} by its cedant, layer, scope and dates.` : "All of the basket is on this run.",
    needsManager && " Some are bound, so a manager must carry them.",
  );
  $("carry-all").disabled = !movable.length || needsManager || !may("underwriter");
  fill($("carry-groups"), Object.entries(OUTCOMES).map((outcome) => group(outcome, items)));
}

export function startCarry() {
  $("carry-all").addEventListener("click", (event) => event.detail < 2 && changeAndTell("Carried the basket forward.", "POST", "basket/carry", {}, undefined, "Carry it forward."));
  desk.addEventListener("basket", show);
  show();
}
