// The basket screen: what is pencilled, the book before and after it, and the exports.

import { changeBasket, desk, download, report } from "./api.js";
import { $, el, fill, link, list, notify, table } from "./dom.js";
import { compact, counted, label, layer, moneyFor, percent, problem, share, warnings } from "./format.js";
import { editDeal } from "./quote.js";

async function removeDeal({ number, deal }) {
  await changeBasket("DELETE", `basket/deals/${number}`);
  notify("Removed the deal.", { undo: () => changeBasket("PUT", `basket/deals/${number}`, {}, deal).catch(report) });
}

function dealCard(pencilled) {
  const { deal, layers, problems } = pencilled;
  const title = deal.retro ? "Cover to buy" : deal.cedant || "Contracts to write";
  const columns = [
    { head: "Name", text: true, class: "name", cell: (row) => row.contract_id },
    { head: "Layer", text: true, class: "name", cell: layer },
    { head: "Share", cell: (row) => share(row.share) },
    { head: "Premium, 100%", cell: (row) => compact(row.quoted_premium) },
    { head: "ROL", cell: (row) => percent(row.rate_on_line) },
    layers.some((row) => row.replaces) && { head: "Replaces", text: true, class: "name", cell: (row) => row.replaces },
  ];
  return el(
    "div",
    { class: "deal" },
    el(
      "div",
      { class: "toolbar" },
      el("h3", {}, title),
      link("Edit", () => editDeal(pencilled), { class: "link push", "aria-label": `Edit ${title}` }),
      link("Remove", () => removeDeal(pencilled).catch(report), { "aria-label": `Remove ${title}` }),
    ),
    layers.length > 0 && table(columns, layers),
    list(el("ul", { class: "warnings problems" }), problems.map((each) => `Not counted. ${problem(each)}`)),
    list(el("ul", { class: "warnings" }), warnings(pencilled)),
  );
}

function shareTable(changes) {
  const restore = ({ contract_id, retro }) => changeBasket("POST", "basket/shares", {}, { contract_id, retro, share: "" }).catch(report);
  const note = ({ contract_id, retro, problem }) => {
    if (problem) return `Not counted: ${problem}`;
    if (desk.basket[retro ? "replaced_covers" : "replaced_contracts"].includes(contract_id)) return "its renewal's share counts instead";
    return retro ? "cover" : "";
  };
  const columns = [
    { head: "Name", text: true, class: "name", cell: (row) => row.contract_id },
    { head: "", text: true, class: (row) => row.problem && "bad", cell: note },
    { head: "In the run", cell: (row) => share(row.share_before) },
    { head: "Pencilled", class: "key", cell: (row) => share(row.share) },
    { head: "", cell: (row) => link("Remove", () => restore(row), { "aria-label": `Restore the share of ${row.contract_id}` }) },
  ];
  return [el("h3", {}, counted(changes.length, "changed share")), table(columns, changes)];
}

/** Builds a before-and-after table. Each row has a `name`, the figure `before` and `after`, its `change` and a `format`. */
function comparison(head, unit, rows) {
  const change = (row) => [row.format(row.change, true), row.error && el("span", { class: "error" }, ` \u00b1${row.error}`)];
  return table(
    [
      { head, text: true, class: "name wide", cell: (row) => row.name },
      { head: "Before", unit, cell: (row) => row.format(row.before) },
      { head: "After", unit, class: (row) => row.breached && "bad", cell: (row) => row.format(row.after) },
      { head: "Change", unit, cell: change },
    ],
    rows,
    (row) => ({ class: row.marked && "marked" }),
  );
}

function comparisons({ before, after, change }, changed) {
  const money = moneyFor(desk.book.currency, [after.measures.surplus_employed, after.measures.premium]);
  const format = (value, signed) => money(value, signed, 1);
  const { amounts, ratios } = desk.book.display;
  const errors = { expected_operating_result: change.expected_profit_se, surplus_employed: change.surplus_change_se };
  const measures = (names, format) =>
    Object.entries(names).filter(([key]) => key in after.measures).map(([key, name]) => ({
      name, format, before: before.measures[key], after: after.measures[key], change: change[key],
      error: changed && errors[key] != null && format(errors[key]),
      marked: key === "surplus_employed",
      breached: key === "excess_surplus" && after.measures[key] < 0,
    }));
  const paired = (kind, key, name) =>
    after[kind].map((row, k) => ({
      name: name(row), format, before: before[kind][k][key], after: row[key], change: row.change,
      marked: row.binding, breached: row.headroom < 0,
    }));
  const zones = paired("zones", "loss", (row) => `${row.label}, 1 in ${row.return_period.toFixed(0)}`);
  return [
    comparison("The book", money.unit, [...measures(amounts, format), ...measures(ratios, (value, signed) => percent(value, 2, signed))]),
    comparison(`${label("surplus_employed")} by constraint`, money.unit, paired("constraints", "required_surplus", (row) => row.constraint)),
    comparison("Net occurrence loss", money.unit, zones.toSorted((a, b) => Math.abs(b.change) - Math.abs(a.change) || b.after - a.after)),
  ];
}

function show() {
  const { deals, shares, uploads, folder } = desk.basket;
  const changed = deals.length + shares.length > 0;
  const used = uploads.filter(({ id }) => deals.some(({ deal }) => deal.losses === id));
  const empty = el("p", { class: "empty" }, "Nothing is pencilled. Pencil a quote, or change a share in the book.");
  const save = ({ id, name, cedants }) => {
    const revises = desk.book.cedants.some((cedant) => cedants.includes(cedant.name));
    const onclick = () => download(`losses/${id}`, name).catch(report);
    return el("button", { class: "chip", onclick }, name, revises && ", in place of the old");
  };
  fill($("deals"), changed ? deals.map(dealCard) : empty);
  fill($("shares"), shares.length > 0 && shareTable(shares));
  fill($("comparison"), comparisons(desk.basket, changed));
  fill($("basket-losses"), used.length > 0 && [el("span", { class: "hint" }, "The next run also needs the losses in"), ...used.map(save)]);
  fill($("saved"), `Saved at each change in ${folder}. A pencilled layer counts for one whole term, here and in the export.`);
  $("empty").disabled = !changed;
}

export function startBasket() {
  for (const button of document.querySelectorAll("[data-export]")) {
    const name = button.dataset.export;
    button.addEventListener("click", () => download(`basket/${name}`, name).catch(report));
  }
  $("empty").addEventListener("click", () => {
    if (confirm("Remove every pencilled deal and share?")) changeBasket("DELETE", "basket").catch(report);
  });
  list($("export-warnings"), desk.book.export_warnings);
  desk.addEventListener("basket", show);
  show();
}
