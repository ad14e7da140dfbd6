// The basket screen: what is pencilled, the book before and after it, and the exports.

import { changeAndTell, desk, download, may, refreshBasket, report } from "./api.js";
import { $, el, fill, keepingFocus, link, list, singleClick, table } from "./dom.js";
import { compact, counted, headOf, label, layer, moment, moneyFor, percent, problem, share, warnings } from "./format.js";
import { editDeal } from "./quote.js";

const STATUSES = ["quoted", "pencilled", "bound", "declined"];

export const counts = ({ status }) => status === "pencilled" || status === "bound";
export const titleOf = (deal) => (deal.retro ? "Cover to buy" : deal.cedant || "Contracts to write");
const mayChange = ({ status }) => may(status === "bound" ? "manager" : "underwriter");

function lastChange({ item }) {
  const { user, at } = desk.basket.last_changes[item];
  return `${user}, ${moment(at)}`;
}

function statusMenu(entry, name) {
  const { item, status } = entry;
  const onchange = async ({ target: { value } }) => {
    await changeAndTell(`${name} is now ${value}.`, "POST", "basket/status", {}, { item, status: value }, `Mark it as ${value}.`);
    show(); // after a refusal, the menu goes back
  };
  const options = STATUSES.map((each) => el("option", { selected: each === status && "", disabled: each === "bound" && !may("manager") && "" }, each));
  return el("select", { class: `status ${status}`, disabled: !mayChange(entry) && "", "aria-label": `Status of ${name}`, "data-focus": item, onchange }, options);
}

/** Returns the table of a deal's layers: as they were read or, if they were not, as they were typed. */
function layerTable({ deal, layers }) {
  if (!layers.length) {
    const typed = ["contract_id", "limit", "attachment", "share", "premium"];
    return table(typed.map((name, k) => ({ head: headOf(name), text: !k, cell: (row) => String(row[name] ?? "") })), deal.layers);
  }
  const columns = [
    { head: "Name", text: true, class: "name", cell: (row) => row.contract_id },
    { head: "Layer", text: true, class: "tight", cell: layer },
    { head: "Share", cell: (row) => share(row.share) },
    { head: "Premium, 100%", cell: (row) => compact(row.quoted_premium) },
    { head: "ROL", cell: (row) => percent(row.rate_on_line) },
    layers.some((row) => row.replaces) && { head: "Replaces", text: true, class: "name", cell: (row) => row.replaces },
  ];
  return table(columns, layers);
}

function dealCard(entry) {
  const { number, deal, problems } = entry;
  const title = titleOf(deal);
  const remove = () => changeAndTell("Removed the deal.", "DELETE", `basket/deals/${number}`, {}, undefined, "Remove it.");
  return el(
    "div",
    { class: `deal card ${counts(entry) ? "" : "uncounted"}` },
    el(
      "div",
      { class: "toolbar" },
      el("h3", { title }, title),
      statusMenu(entry, title),
      el("span", { class: "hint" }, `Deal ${number} \u00b7 ${lastChange(entry)}`),
      link(mayChange(entry) ? "Edit" : "Open", () => editDeal(entry), { class: "link push", "aria-label": `Edit ${title}` }),
      mayChange(entry) && singleClick("Remove", remove, { "aria-label": `Remove ${title}` }),
    ),
    el("div", { class: "scroll" }, layerTable(entry)),
    deal.lapses.length > 0 && el("p", { class: "note" }, `Not renewed: ${deal.lapses.join(", ")}.`),
    list(el("ul", { class: "warnings problems" }), problems.map((each) => `Not counted: ${problem(each)}`)),
    list(el("ul", { class: "warnings" }), warnings(entry)),
  );
}

function shareTable(changes) {
  const restore = ({ contract_id, retro }) => changeAndTell(`${contract_id} has the run's share again.`, "POST", "basket/shares", {}, { contract_id, retro, share: "" });
  const note = (row) => {
    if (row.problem) return `Not counted: ${row.problem}`;
    if (desk.basket[row.retro ? "replaced_covers" : "replaced_contracts"].includes(row.contract_id)) return "A deal replaces it, and counts instead";
    return lastChange(row);
  };
  const columns = [
    { head: "Name", text: true, class: "name", cell: (row) => row.contract_id + (row.retro ? " (cover)" : "") },
    { head: "In the run", cell: (row) => share(row.problem && row.carried ? null : row.share_before) },
    { head: "New", class: "key", cell: (row) => share(row.share) },
    { head: "Status", text: true, cell: (row) => statusMenu(row, `the share of ${row.contract_id}`) },
    { head: "", text: true, class: (row) => (row.problem ? "bad" : "hint"), cell: note },
    { head: "", cell: (row) => mayChange(row) && singleClick("Remove", () => restore(row), { "aria-label": `Restore the share of ${row.contract_id}` }) },
  ];
  return el("div", { class: "card" }, el("h3", {}, counted(changes.length, "changed share")), table(columns, changes));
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

/** Returns the deals or shares that have the chosen status, and all the words of the filter. */
function matching(entries) {
  const status = document.querySelector("[name=basket-status]:checked").value;
  const wanted = $("basket-filter").value.toLowerCase().split(/\s+/);
  return entries.filter((entry) => {
    const names = entry.deal ? [titleOf(entry.deal), ...entry.deal.layers.map((each) => each.contract_id)] : [entry.contract_id];
    const text = [...names, desk.basket.last_changes[entry.item].user].join(" ").toLowerCase();
    return (!status || entry.status === status) && wanted.every((word) => text.includes(word));
  });
}

function show() {
  const { uploads, folder } = desk.basket;
  const all = [...desk.basket.deals, ...desk.basket.shares];
  const [deals, shares] = [desk.basket.deals, desk.basket.shares].map(matching);
  const used = uploads.filter(({ id }) => all.some((entry) => counts(entry) && entry.deal?.losses === id));
  const empty = el("p", { class: "empty" }, all.length ? "Nothing in the basket matches." : "The basket is empty. Pencil a quote, or change a share in the book.");
  const save = ({ id, name, cedants }) => {
    const revises = desk.book.cedants.some((cedant) => cedants.includes(cedant.name));
    const onclick = () => download(`losses/${id}`, name).catch(report);
    return el("button", { class: "chip", onclick }, name, revises && ", in place of the old");
  };
  keepingFocus($("basket"), () => {
    fill($("deals"), deals.length + shares.length ? deals.toReversed().map(dealCard) : empty);
    fill($("shares"), shares.length > 0 && shareTable(shares));
  });
  for (const status of STATUSES) fill($(`count-${status}`), String(all.filter((entry) => entry.status === status).length || ""));
  fill($("comparison"), comparisons(desk.basket, all.some(counts)));
  fill($("basket-losses"), used.length > 0 && [el("span", { class: "hint" }, "The next run also needs the losses in"), ...used.map(save)]);
  fill($("saved"), `Only what is pencilled or bound counts, each layer for one whole term. Every change is saved in ${folder}.`);
  $("empty").disabled = !all.length || !all.every(mayChange);
}

async function exportBook(name) {
  try {
    await download(`basket/${name}`, name, { revision: desk.basket.revision });
  } catch (error) {
    report(error);
    if (error.status === 409) await refreshBasket();
  }
}

export function startBasket() {
  for (const button of document.querySelectorAll("[data-export]")) button.addEventListener("click", () => exportBook(button.dataset.export));
  $("empty").addEventListener("click", () => {
    const { revision } = desk.basket; // so that nothing goes which this person has not seen
    if (confirm("Remove every deal and share, for everyone?")) changeAndTell("Emptied the basket.", "DELETE", "basket", { revision });
  });
  const choice = (status) =>
    el("label", {}, el("input", { type: "radio", name: "basket-status", value: status, checked: !status && "" }), status || "all", status && el("span", { id: `count-${status}`, class: "tally" }));
  fill($("basket-statuses"), ["", ...STATUSES].map(choice));
  $("basket-choices").addEventListener("input", show);
  $("export-notes").hidden = !desk.book.export_warnings.length;
  list($("export-warnings"), desk.book.export_warnings);
  desk.addEventListener("basket", show);
  show();
}
