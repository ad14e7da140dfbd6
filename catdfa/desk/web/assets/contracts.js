// The table of the run's contracts or covers, to sort and filter. A share can be changed in its cell.

import { desk } from "./api.js";
import { $, el, fill, keepingFocus, link, table } from "./dom.js";
import { counted, label, layer, moneyFor, percent, tone } from "./format.js";
import { renew } from "./quote.js";
import { isReplaced, shareCell, shareMessage, startShares, withoutSaving } from "./shares.js";

const PAGE = 150;
const view = { retro: false, key: null, descending: false, most: PAGE };

function columnsFor(rows) {
  const money = moneyFor(desk.book.currency, rows.map((row) => row.signed_premium ?? row.premium));
  const header = (key) => label(key, view.retro ? "retrocession" : "contracts");
  const text = (key, head = header(key)) => ({ key, head, text: true, class: "name", cell: (row) => row[key] });
  const amount = (key) => ({ key, head: header(key), unit: money.unit, cell: (row) => money(row[key]) });
  const chance = (key, head = header(key)) => ({ key, head, cell: (row) => percent(row[key]) });
  const terms = [
    text("type"),
    { key: "attachment", head: "Layer", text: true, class: "tight", cell: layer },
    { key: "share", head: "Share", cell: (row) => shareCell(row, view.retro) },
  ];
  if (view.retro) {
    const plainSaving = {
      ...amount("surplus_saved"), cell: (row) => row.at_step && money(row.surplus_saved),
      title: "The saving between two runs. It is shown where a constraint tests the losses close to a step, so that neither figure is sure.",
    };
    return [
      text("contract_id", "Cover"), ...desk.book.entity_columns.buy.slice(0, 1).map((name) => text(name)), text("reinsurer"),
      { key: "priority", head: "Priority", cell: (row) => String(row.priority) },
      ...terms, amount("premium"), amount("expected_recovery"),
      amount("expected_cost"), chance("attachment_probability"),
      amount(rows.some((row) => "marginal_surplus" in row) ? "marginal_surplus" : "surplus_saved"),
      ...(rows.some((row) => row.at_step) ? [plainSaving] : []),
    ];
  }
  const cedant = (row) => link(row.cedant, () => renew(row.cedant), { title: `Quote the renewal of ${row.cedant}` });
  const rate = "return_on_allocated_surplus";
  return [
    text("contract_id", "Contract"), { ...text("cedant"), cell: (row) => row.cedant && cedant(row) },
    ...desk.book.labels.slice(0, 2).map((name) => text(name)), ...terms,
    amount("signed_premium"), amount("expected_loss"),
    chance("attachment_probability"),
    { ...amount("expected_profit"), class: (row) => tone(row.expected_profit) },
    amount("allocated_surplus"),
    {
      ...chance(rate, "Return"), unit: "on that", class: (row) => `key ${tone(row[rate])}`,
      title: "Expected profit over allocated surplus, both before retrocession. Blank if it needs no surplus.",
    },
  ];
}

function sortable(column) {
  const sorted = view.key === column.key;
  const sort = () => {
    Object.assign(view, { key: column.key, descending: sorted ? !view.descending : !column.text });
    show();
  };
  const head = link(column.head, sort, { "data-focus": `sort ${column.key}` });
  return { ...column, head, sorted: sorted && (view.descending ? "descending" : "ascending") };
}

const collator = new Intl.Collator("en", { numeric: true });

/** Orders two rows by the sorted column, with blanks last in either direction. */
function compare(first, second) {
  const [a, b] = [first[view.key], second[view.key]];
  if (a == null || b == null) return (a == null) - (b == null);
  return (typeof a === "string" ? collator.compare(a, b) : a - b) * (view.descending ? -1 : 1);
}

function matching(rows) {
  const wanted = $("filter").value.toLowerCase().split(/\s+/);
  return rows.filter((row) => {
    const text = Object.values(row).filter((cell) => typeof cell === "string").join(" ").toLowerCase();
    return wanted.every((word) => text.includes(word));
  });
}

function show() {
  const all = view.retro ? desk.book.covers : desk.book.contracts;
  const found = view.key ? matching(all).sort(compare) : matching(all);
  const rows = found.slice(0, view.most);
  const columns = columnsFor(all).map(sortable);
  const drawn = table(columns, rows, (row) => ({ class: isReplaced(row, view.retro) && "off" }));
  [...drawn.tBodies[0].rows].forEach((line, index) => {
    const mistake = shareMessage(rows[index], view.retro);
    const before = columns.findIndex((column) => column.key === "share");
    const message = mistake && el("td", { class: "message", colspan: columns.length - before, role: "alert" }, mistake);
    if (mistake) line.after(el("tr", {}, el("td", { colspan: before }), message));
  });
  withoutSaving(() => keepingFocus($("contracts"), () => fill($("contracts"), drawn)));
  const count = counted(all.length, view.retro ? "cover" : "contract");
  fill($("shown"), found.length < all.length ? `${found.length} of ${count}` : count);
  $("more").hidden = rows.length === found.length;
}

export function startContracts() {
  const change = (changes) => (Object.assign(view, changes), show());
  for (const choice of document.getElementsByName("book-side")) {
    choice.addEventListener("change", () => change({ retro: choice.value === "covers", key: null }));
  }
  $("filter").addEventListener("input", () => change({ most: PAGE }));
  $("more").addEventListener("click", () => change({ most: view.most + 4 * PAGE }));
  desk.addEventListener("basket", show);
  startShares(show);
  show();
}
