// The table of the run's contracts or covers, to sort and filter. A share can be changed in its cell.

import { changeBasket, desk, report } from "./api.js";
import { $, el, fill, link, table } from "./dom.js";
import { counted, label, layer, moneyFor, percent, share, tone } from "./format.js";
import { renew } from "./quote.js";

const PAGE = 150;
const view = { retro: false, key: null, descending: false, most: PAGE };
const refused = new Map(); // each refused share as it was typed, with the reason, by refusalKey
let redrawing = false;
const refusalKey = (name) => `${view.retro} ${name}`;

const pencilled = (row) =>
  desk.basket.shares.find((change) => change.contract_id === row.contract_id && change.retro === view.retro);
const isReplaced = (row) =>
  desk.basket[view.retro ? "replaced_covers" : "replaced_contracts"].includes(row.contract_id);

async function saveShare(row, typed) {
  const key = refusalKey(row.contract_id);
  try {
    refused.delete(key);
    await changeBasket("POST", "basket/shares", {}, { contract_id: row.contract_id, retro: view.retro, share: typed.trim() });
  } catch (error) {
    refused.set(key, { typed, message: error.problems?.[0].message });
    if (error.status !== 422) report(error);
  }
  show();
}

function shareCell(row) {
  if (isReplaced(row)) return "renewed";
  const change = pencilled(row);
  const mistake = refused.get(refusalKey(row.contract_id));
  const save = ({ target }) => {
    if (redrawing || target.value === target.defaultValue) return;
    target.defaultValue = target.value;
    saveShare(row, target.value);
  };
  return el("input", {
    class: change ? "share changed" : "share",
    value: mistake?.typed ?? share((change ?? row).share),
    title: change && `${share(row.share)} in the run. Clear the cell to go back to that.`,
    "aria-label": `Share of ${row.contract_id}`,
    "aria-invalid": mistake && "true",
    "data-focus": `share ${row.contract_id}`,
    onblur: save,
    onkeydown: (event) => (event.key === "Enter" ? save(event) : moveBetweenShares(event)),
  });
}

function moveBetweenShares(event) {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const cells = [...$("contracts").querySelectorAll("input")];
  const next = cells[cells.indexOf(event.target) + step];
  next?.focus();
  next?.select();
}

function columnsFor(rows) {
  const money = moneyFor(desk.book.currency, rows.map((row) => row.signed_premium ?? row.premium));
  const header = (key) => label(key, view.retro ? "retrocession" : "contracts");
  const text = (key, head = header(key)) => ({ key, head, text: true, class: "name", cell: (row) => row[key] });
  const amount = (key) => ({ key, head: header(key), unit: money.unit, cell: (row) => money(row[key]) });
  const chance = (key, head = header(key)) => ({ key, head, cell: (row) => percent(row[key]) });
  const terms = [
    text("type"),
    { key: "attachment", head: "Layer", text: true, class: "name", cell: layer },
    { key: "share", head: "Share", cell: shareCell },
  ];
  if (view.retro) {
    return [
      text("contract_id", "Cover"), text("reinsurer"), { key: "priority", head: "Priority", cell: (row) => String(row.priority) },
      ...terms, amount("premium"), amount("expected_recovery"),
      amount("expected_cost"), chance("attachment_probability"),
      amount(rows.some((row) => "marginal_surplus" in row) ? "marginal_surplus" : "surplus_saved"),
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
  const drawn = table(columns, rows, (row) => ({ class: isReplaced(row) && "off" }));
  [...drawn.tBodies[0].rows].forEach((line, index) => {
    const mistake = !isReplaced(rows[index]) && refused.get(refusalKey(rows[index].contract_id));
    const before = columns.findIndex((column) => column.key === "share");
    const message = mistake && el("td", { class: "message", colspan: columns.length - before, role: "alert" }, mistake.message);
    if (mistake) line.after(el("tr", {}, el("td", { colspan: before }), message));
  });
  keepingFocus(() => fill($("contracts"), drawn));
  const count = counted(all.length, view.retro ? "cover" : "contract");
  fill($("shown"), found.length < all.length ? `${found.length} of ${count}` : count);
  $("more").hidden = rows.length === found.length;
}

/** Calls `redraw`, and then gives the focused cell back its cursor and any unsaved text. */
function keepingFocus(redraw) {
  const old = document.activeElement;
  const key = $("contracts").contains(old) && old.dataset.focus;
  const [typed, start, end] = [old.value, old.selectionStart, old.selectionEnd];
  const unsaved = key && old.matches("input") && old.defaultValue !== typed;
  redrawing = true;
  redraw();
  redrawing = false;
  const fresh = key && [...$("contracts").querySelectorAll("[data-focus]")].find((node) => node.dataset.focus === key);
  if (!fresh) return;
  fresh.focus();
  if (unsaved) fresh.value = typed;
  if (fresh.matches("input")) fresh.setSelectionRange(start, end);
}

export function startContracts() {
  const change = (changes) => (Object.assign(view, changes), show());
  for (const choice of document.getElementsByName("book-side")) {
    choice.addEventListener("change", () => change({ retro: choice.value === "covers", key: null }));
  }
  $("filter").addEventListener("input", () => change({ most: PAGE }));
  $("more").addEventListener("click", () => change({ most: view.most + 4 * PAGE }));
  desk.addEventListener("basket", show);
  show();
}
