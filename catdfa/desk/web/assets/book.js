// The book screen: the main figures, capital and zones, with the basket counted.

import { desk } from "./api.js";
import { startContracts } from "./contracts.js";
import { $, el, fill, list, table } from "./dom.js";
import { compact, counted, label, moneyFor, percent, tone } from "./format.js";

/** Draws the part of something that is `used`. A `faint` bar is of another whole than its column's. */
function meter(used, faint = false) {
  if (used == null) return null;
  const bar = el("div");
  bar.style.width = `min(100%, max(0%, ${used} * 100%))`;
  const title = `${percent(used, 0)} used`;
  return el("div", { class: `meter ${faint ? "faint" : used > 1 ? "over" : ""}`, role: "img", "aria-label": title, title }, bar);
}

function tiles({ measures: m }) {
  const { currency, years, as_of, display } = desk.book;
  const value = (name) => (name in display.ratios ? percent(m[name]) : `${currency} ${compact(m[name])}`);
  const tile = (name, note, kind = "") =>
    el("div", {}, el("dt", {}, label(name)), el("dd", { class: `value ${kind}` }, value(name)), el("dd", {}, note));
  const error = m.surplus_employed_se == null ? "" : `standard error ${compact(m.surplus_employed_se, 2)}`;
  return [
    tile("premium", `${compact(m.ceded_premium)} ceded`),
    tile("net_loss", `${compact(m.gross_loss)} gross`),
    tile("expected_operating_result", counted(years, "year") + (as_of ? `, as of ${as_of}` : "")),
    tile("surplus_employed", error),
    m.surplus != null && tile("excess_surplus", `${compact(m.surplus)} held`, tone(m.excess_surplus)),
    tile("return_on_surplus_employed"),
  ];
}

function constraints({ constraints: rows, measures }) {
  const money = moneyFor(desk.book.currency, [measures.surplus, measures.surplus_employed]);
  const { unit } = money;
  const held = measures.surplus != null;
  return table(
    [
      { head: "Constraint", text: true, class: "name wide", cell: (row) => row.constraint },
      { head: label("surplus_employed"), unit, cell: (row) => money(row.required_surplus) },
      { head: "Standard error", unit, cell: (row) => money(row.required_surplus_se) },
      held && { head: label("excess_surplus"), unit, class: (row) => tone(row.headroom), cell: (row) => money(row.headroom) },
      { head: held ? "Of surplus held" : "Of the largest", text: true, cell: (row) => meter(row.used) },
    ],
    rows,
    (row) => (row.binding ? { class: "marked", title: "This one binds" } : {}),
  );
}

function zones({ zones: all }) {
  const rows = all.toSorted((a, b) => (b.used ?? -1) - (a.used ?? -1) || b.loss - a.loss);
  const money = moneyFor(desk.book.currency, rows.flatMap((row) => [row.loss, row.allowed]));
  const { unit } = money;
  const limited = rows.some((row) => row.allowed != null);
  const columns = [
    { head: "Zone", text: true, class: "name wide", cell: (row) => row.label },
    { head: "1 in", unit: "years", cell: (row) => row.return_period.toFixed(0) },
    { head: "Net occurrence loss", unit, cell: (row) => money(row.loss) },
    { head: "Standard error", unit, cell: (row) => money(row.loss_se) },
    limited && { head: "Limit", unit, cell: (row) => (row.allowed == null ? "none" : money(row.allowed)) },
    limited && { head: label("excess_surplus"), unit, class: (row) => tone(row.headroom), cell: (row) => money(row.headroom) },
    { head: limited ? "Of the limit" : "Of surplus", text: true, cell: (row) => meter(row.used ?? row.share_of_surplus, limited && row.used == null) },
  ];
  const note = limited ? rows.some((row) => row.allowed == null) && "A grey bar is of surplus, for a zone that has no limit." : "No zone has a limit.";
  return [
    el("div", { class: "limited", tabindex: 0, role: "group", "aria-label": "Zones" }, table(columns, rows)),
    el("p", { class: "note" }, rows.length > 5 && `Scroll for all ${rows.length}. `, note),
  ];
}

function show() {
  const { after } = desk.basket;
  fill($("book-tiles"), tiles(after));
  const warnings = [...new Set([...desk.book.warnings, ...after.warnings])];
  list($("book-warnings"), warnings);
  fill($("book-notes").firstChild, `The run has ${counted(warnings.length, "warning")}, for whoever keeps the model`);
  $("book-notes").hidden = !warnings.length;
  fill($("book-constraints"), constraints(after));
  fill($("book-zones"), zones(after));
}

export function startBook() {
  desk.addEventListener("basket", show);
  show();
  startContracts();
}
