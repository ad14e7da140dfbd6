// The quote screen: a draft is priced at each edit, and can be pencilled in.

import { call, changeBasket, coalesced, desk, may, refreshBasket, Refusal, report, undo } from "./api.js";
import { showCharts } from "./charts.js";
import { currencyIn } from "./clipboard.js";
import { $, el, fill, link, list, notify } from "./dom.js";
import { asDeal, asGrid, blankDraft, isBlank, replacedBy } from "./draft.js";
import { markChosen, showFigures } from "./figures.js";
import { acceptDrops, acceptFiles } from "./files.js";
import { compact, counted, layer, percent, problem, share, warnings, words } from "./format.js";
import { Grid } from "./grid.js";
import { importCells, importDropped, importLayers, importLosses, startImports } from "./import.js";
import { remember, remembered } from "./storage.js";
import { showVerdict } from "./verdict.js";

const HINT = "Amounts are for 100%. Type 10m or 15%, or paste from Excel. Arrows and Enter move; Ctrl+D copies from above; Ctrl+Enter pencils.";
const RATE_ON_LINE = { name: "rate_on_line", description: "The premium over the limit, in place of a premium", default: "none", inward: true, outward: true };
let drafts, grid, storageKey;
let chosenRow = 0;
let quoted = null; // the request that the figures on show answer, with each layer's row
let pencilling = false;

const draft = () => drafts[drafts.side];
const isRetro = () => drafts.side === "buy";
const savedDeal = () => desk.basket.deals.find(({ number }) => number === draft().editing);
const runsCedant = (name) => desk.book.cedants.find((cedant) => cedant.name === name);
const uploadOf = (name) => desk.basket.uploads.findLast((upload) => upload.cedants.includes(name));
const usualCurrency = (cedant, upload) => (runsCedant(cedant) ?? upload)?.currency;

function costOfCapital() {
  const text = $("cost").value.trim().replace(",", ".");
  const valid = /^\d*\.?\d+$/.test(text) && Number(text) <= 100;
  $("cost").setAttribute("aria-invalid", !valid);
  if (!valid) throw new Refusal(422, [{ message: "Give the cost of capital as a percentage, from 0 to 100." }]);
  return `${text}e-2`;
}

/** The cedant is chosen above the grid unless it has a column, so its problems become one message there. */
function withCedantProblem(problems) {
  const { cedant, columns } = draft();
  const others = problems.filter(({ column }) => column !== "cedant");
  if (columns.includes("cedant") || others.length === problems.length) return problems;
  const message = `${cedant ? `The run has no cedant '${cedant}'. Choose another` : "Choose a cedant"}, or drop in its loss table.`;
  return [{ message }, ...others];
}

/** Shows problems beside their cells, or else under the grid. `rowOf` turns a problem's row into the grid's. */
function showProblems(found, rowOf = () => undefined) {
  const problems = withCedantProblem(found);
  const placed = problems.map((each) => ({ ...each, row: each.row == null ? undefined : rowOf(each.row) }));
  const inGrid = (each) => each.row !== undefined && each.row < draft().rows.length;
  grid.mark(placed.filter(inGrid));
  list($("quote-problems"), problems.filter((_, k) => !inGrid(placed[k])).map(problem));
}

function asRead(row) {
  const price = row.rate_on_line == null ? row.quoted_premium != null && compact(row.quoted_premium) : `${compact(row.quoted_premium)} = ${percent(row.rate_on_line)} ROL`;
  return [`${share(row.share)} of ${row.limit == null && row.type === "quota_share" ? "the subject" : layer(row)}`, price].filter(Boolean).join(" \u00b7 ");
}

/** Shows a quote. A doubt about a cell's units goes under that cell, and holds back the verdict. */
function showQuote(quote, retro, places) {
  const doubts = quote.findings.filter(({ code, file, row }) => code === "doubtful_units" && file === "layers" && row != null);
  const texts = warnings({ findings: doubts });
  quote.prices.forEach((row, k) => (row.doubted = doubts.some((doubt) => doubt.row === k + 1 || !row.type)));
  showProblems(doubts.map((doubt, k) => ({ ...doubt, message: texts[k] })), (row) => places[row - 1]);
  grid.showRead((row) => places.includes(row) && asRead(quote.prices[places.indexOf(row)]));
  const told = showVerdict(quote, retro);
  showFigures({ ...quote, findings: quote.findings.filter((each) => !doubts.includes(each) && !told.includes(each)) }, retro, (k) => choose(places[k]));
  $("figures").hidden = false;
  $("figures").classList.remove("stale");
}

const priceDraft = coalesced(async (outdated) => {
  const { deal, places } = asDeal(draft());
  $("quote-empty").hidden = deal.layers.length > 0;
  if (!deal.layers.length) {
    showProblems([]);
    grid.showRead(() => null);
    $("figures").hidden = true;
    return;
  }
  try {
    const query = { cost_of_capital: costOfCapital(), editing: savedDeal()?.number };
    const quote = await call("POST", "quote", query, deal);
    if (outdated()) return;
    showQuote(quote, deal.retro, places);
    quoted = { deal, query, places };
    choose(chosenRow, true);
    if (quote.revision !== desk.basket.revision) await refreshBasket();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (outdated()) return;
    if (error.status === 409) return refreshBasket().catch(report); // the deal being edited has left the basket
    grid.showRead(() => null);
    showProblems(error.problems, (row) => places[row - 1]);
  }
});

/** Says which of the expiring contracts no layer renews, and offers to keep each in the book. */
function showLapses() {
  const keep = (id) => update({ expiring: draft().expiring.filter((other) => other !== id) });
  const { lapses, layers } = asDeal(draft()).deal;
  const line = (id) => el("li", {}, el("b", {}, `${id} lapses`), " with this deal, since no layer renews it. ", link("Keep it in the book", () => keep(id)));
  fill($("lapses"), layers.length > 0 && lapses.map(line));
}

function edited() {
  quoted = null;
  drafts.cost = $("cost").value;
  remember(storageKey, drafts, true);
  $("figures").classList.add("stale");
  const role = savedDeal()?.status === "bound" ? "manager" : "underwriter";
  $("pencil").disabled = $("save-quoted").disabled = draft().rows.every(isBlank) || !may(role);
  $("pencil").title = may(role) ? "Ctrl+Enter" : `Your role is ${desk.presence.role}, so you cannot save this`;
  showLapses();
  showCharts(null);
  priceDraft();
}

/** Makes the layer in this row of the grid the one that the charts show. */
function choose(row, redraw = false) {
  if (quoted && !quoted.places.includes(row)) row = quoted.places.includes(chosenRow) ? chosenRow : quoted.places[0];
  if (row === chosenRow && !redraw) return;
  chosenRow = row;
  if (!quoted) return;
  const layer = quoted.places.indexOf(row);
  markChosen(layer);
  showCharts({ deal: quoted.deal, query: { ...quoted.query, layer } });
}

/** Explains the two terms that only a cover has, with the priorities that the run's covers have. */
function coverTerms() {
  const held = Object.entries(Object.groupBy(desk.book.covers, (cover) => cover.priority));
  const names = (covers) => covers.slice(0, 3).map((cover) => cover.contract_id).join(", ") + (covers.length > 3 ? "\u2026" : "");
  return [
    el("div", {}, el("b", {}, "Priority"), " is the order of recovery: a cover sees the book's loss net of all lower priorities, and blank is 1. ", held.length > 0 && `The run has ${held.map(([priority, covers]) => `${priority}: ${names(covers)}`).join("; ")}.`),
    el("div", {}, el("b", {}, "Commission"), " is the part of the premium that the reinsurer pays back to you, as on a quota share. Blank is none."),
  ];
}

function showControls() {
  const { cedant, currency, losses, editing, seen, columns } = draft();
  const retro = isRetro();
  const upload = desk.basket.uploads.find(({ id }) => id === losses);
  const names = [...desk.basket.uploads.flatMap((each) => each.cedants), ...desk.book.cedants.map(({ name }) => name)];
  const labels = desk.book.labels.map((name) => ({ name, description: "A label of the book's contracts", inward: true }));
  const others = [RATE_ON_LINE, ...labels, ...desk.book.terms].filter((term) => term[retro ? "outward" : "inward"] && !columns.includes(term.name));
  const usual = usualCurrency(cedant, upload) ?? currency;
  document.querySelector(`[name=side][value=${drafts.side}]`).checked = true;
  fill($("cedants"), [...new Set(names)].map((value) => el("option", { value })));
  if ($("cedant").value.trim() !== cedant) $("cedant").value = cedant;
  $("cedant").hidden = $("choose-losses").hidden = retro;
  $("currency").value = currency;
  fill($("uploaded"), `\u00d7 ${upload?.name}`).hidden = !upload;
  $("expiring").disabled = retro ? !desk.book.covers.length : !runsCedant(cedant);
  fill($("pencil"), editing ? "Save the deal" : "Pencil in");
  fill($("add-term"), el("option", { value: "" }, "Add a term"), others.map(({ name, description }) => el("option", { value: name, title: description }, words(name))));
  $("save-quoted").hidden = Boolean(editing);
  $("choose-losses").disabled = !may("underwriter");
  fill($("cover-terms"), retro && coverTerms());
  const last = editing && desk.basket.last_changes[`deal ${editing}`];
  fill(
    $("grid-hint"),
    editing && el("b", {}, `You are editing deal ${editing}; Clear leaves it as it was. `),
    editing && !(last?.revision <= seen) && el("b", { class: "bad" }, `${last ? `${last.user} has changed it` : "It has been removed"} since; on saving you will choose between the two. `),
    usual !== currency && !columns.includes("currency") && el("b", { class: "bad" }, `The layers are in ${currency}, but this cedant's usual currency is ${usual}. `),
    upload && ![usual, currency].includes(upload.currency) && el("b", { class: "bad" }, `The loss table is read in ${upload.currency}; if that is wrong, drop it in again. `),
    HINT,
  );
  fill($("quote-empty"), retro
    ? "Type a cover to buy, or start from the expiring programme."
    : "Choose a cedant, or drop its loss table anywhere on this page. Then type its layers, paste them, or start from the expiring ones.");
}

function update(changes = {}) {
  list($("sheet-warnings"), []);
  Object.assign(draft(), changes);
  grid.show(draft());
  showControls();
  edited();
}

/** Makes a change that may overwrite what was typed, and offers to undo it. */
function replace(what, change, also = null) {
  const before = structuredClone(draft());
  change();
  update();
  const back = () => {
    drafts.side = before.side;
    replace("Undone.", () => Object.assign(draft(), before));
    grid.focus(chosenRow, 0);
  };
  if (also || !before.rows.every(isBlank)) notify(what, { undo: back, also });
}

/**
 * Puts layers in the grid. If they all name one currency or one cedant, that becomes the deal's.
 * Another cedant makes it another deal, as it does when it is chosen.
 */
function useLayers(answer, what, details = {}, also = null) {
  const sole = (name) => (new Set(answer.layers.map((each) => each[name])).size === 1 ? answer.layers[0][name] : null);
  const [cedant, currency] = [sole("cedant"), desk.book.currencies.includes(sole("currency")) && sole("currency")];
  const layers = answer.layers.map(({ ...each }) => (currency && delete each.currency, each));
  const change = () => {
    if (cedant !== draft().cedant && (runsCedant(cedant) || uploadOf(cedant))) {
      Object.assign(draft(), UNTIED, { cedant, losses: runsCedant(cedant) ? null : uploadOf(cedant).id });
    }
    Object.assign(draft(), details, currency && { currency }, asGrid(drafts.side, layers, draft().cedant));
  };
  location.hash = "quote";
  replace(what, change, also);
  chosenRow = 0;
  grid.focus(0, draft().columns.indexOf("premium"));
  list($("sheet-warnings"), warnings(answer));
}

/**
 * Sets the draft's cedant and loss table. The currency follows the cedant only while the grid is empty.
 * Another cedant makes it another deal, which neither overwrites the first nor renews its contracts.
 */
function chooseCedant(cedant, upload = runsCedant(cedant) ? null : uploadOf(cedant)) {
  const own = draft();
  const currency = (own.rows.every(isBlank) && usualCurrency(cedant, upload)) || own.currency;
  const chosen = { cedant, currency, losses: upload?.id ?? (cedant === own.origin ? own.originLosses : null) };
  if (own.origin && cedant !== own.origin && (runsCedant(cedant) || upload)) {
    const rows = own.rows.map((row) => row.map((cell, k) => (["contract_id", "replaces"].includes(own.columns[k]) ? "" : cell)));
    own.cedant = own.origin; // for an undo
    return replace(`This is now a new deal for ${cedant}, with the same terms.`, () => Object.assign(own, chosen, UNTIED, { rows }));
  }
  Object.assign(own, chosen);
  showControls();
  edited();
}

async function useLosses(answer) {
  const { upload } = answer;
  await refreshBasket();
  location.hash = "quote";
  drafts.side = "write";
  grid.show(draft());
  chooseCedant(upload.cedants.includes(draft().cedant) ? draft().cedant : upload.cedants[0], upload);
  const whose = upload.cedants.length > 1 ? counted(upload.cedants.length, "cedant") : upload.cedants[0];
  notify(`Read ${counted(upload.rows, "row")} of ${whose}, in ${upload.currency}.`);
  list($("sheet-warnings"), warnings(answer));
}

/** What a draft has when it neither edits a deal nor renews contracts. `origin` is the cedant of those. */
const UNTIED = { editing: null, seen: null, expiring: [], origin: null, originLosses: null };
const cleared = () => ({ ...asGrid(drafts.side, []), ...UNTIED });
const renewing = (cedant, { layers }) => ({ ...UNTIED, origin: cedant, expiring: [...new Set(replacedBy(layers))] });

async function startFromExpiring() {
  const { cedant, currency, losses } = draft();
  const answer = await call("GET", "expiring", { cedant, currency, retro: isRetro() });
  useLayers(answer, "Started from the expiring terms.", { ...renewing(cedant, answer), originLosses: losses });
}

/** Saves the draft in the basket: with this `status`, or else as pencilled or as the deal that it edits. */
async function pencil(status = null) {
  if (pencilling || $("pencil").disabled) return;
  const own = draft();
  const { deal, places } = asDeal(own);
  const { editing, seen } = own;
  pencilling = true;
  try {
    const number = await changeBasket("POST", "basket/deals", { editing, seen, status }, deal);
    const typedSince = JSON.stringify(asDeal(own).deal) !== JSON.stringify(deal);
    if (own === draft() && !typedSince) update(cleared());
    else edited();
    const layers = counted(deal.layers.length, "layer");
    const done = editing ? `Saved deal ${editing}.` : status ? `Kept ${layers} as quoted, which does not count.` : `Pencilled ${layers}, to count in later quotes.`;
    notify(done, { undo: () => undo(number) });
    (isRetro() ? $("expiring") : $("cedant")).focus();
  } catch (error) {
    if (error.conflict) return replace("Kept theirs.", () => Object.assign(own, cleared()));
    if (error.status === 422) showProblems(error.problems, (row) => places[row - 1]);
    else report(error);
    if (error.status === 409) update(savedDeal() ? {} : { editing: null });
  } finally {
    pencilling = false;
  }
}

/** Opens the quote screen on a cedant's expiring layers. */
export async function renew(cedant) {
  const { currency } = runsCedant(cedant) ?? draft();
  try {
    const answer = await call("GET", "expiring", { cedant, currency });
    open("write", `Started from the expiring terms of ${cedant}.`, { cedant, currency, losses: null, ...renewing(cedant, answer) }, answer.layers);
  } catch (error) {
    report(error);
  }
}

/** Opens the quote screen on a saved deal, to change it. What it renews lapses if its layer is removed. */
export function editDeal({ number, deal, carried }) {
  const { retro, cedant, currency, losses, layers, lapses } = carried?.change ?? deal;
  const isWhole = !carried || ["fits", "renamed"].includes(carried.outcome);
  const expiring = [...new Set([...(isWhole ? replacedBy(layers) : []), ...lapses])];
  const ties = { editing: number, seen: desk.basket.revision, expiring, origin: cedant, originLosses: losses };
  open(retro ? "buy" : "write", "Opened the deal in place of your draft.", { cedant, currency: currency || desk.book.currency, losses, ...ties }, layers);
}

function open(side, what, details, layers) {
  drafts.side = side;
  location.hash = "quote";
  chosenRow = 0;
  replace(what, () => Object.assign(draft(), details, asGrid(side, layers, details.cedant)));
}

export function startQuote() {
  const { currency, currencies, terms } = desk.book;
  const { user, signed_in } = desk.presence;
  storageKey = `catdfa draft ${desk.basket.folder}${signed_in ? ` ${user}` : ""}`;
  drafts = remembered(storageKey, true) ?? { side: "write", cost: "10" };
  for (const side of ["write", "buy"]) {
    const own = (drafts[side] = { ...blankDraft(side, currency), ...drafts[side] });
    if (drafts.run === desk.book.fingerprint) continue;
    // In another run, the ids that a draft renews may be other contracts'.
    if (replacedBy(asDeal(own).deal.layers).length) notify("Your draft renews contracts of another run, whose ids may have changed. Check what each layer replaces.", { bad: true });
    own.expiring = [];
  }
  drafts.run = desk.book.fingerprint;
  const refuse = (why) => notify(why, { bad: true });
  const pasteFirst = (cells) => (draft().currency = currencyIn(cells, currencies) ?? draft().currency);
  grid = new Grid($("grid"), [RATE_ON_LINE, ...terms], { edit: edited, choose, replace, pasteSheet: importCells, pasteFirst, refuse });
  startImports({ deal: () => ({ ...draft(), retro: isRetro() }), useLayers, useLosses });
  fill($("currency"), currencies.map((code) => el("option", {}, code)));
  $("cost").value = drafts.cost;
  for (const choice of document.getElementsByName("side")) {
    choice.addEventListener("change", () => {
      drafts.side = choice.value;
      $("figures").hidden = true;
      update();
    });
  }
  $("cedant").addEventListener("input", () => chooseCedant($("cedant").value.trim()));
  $("currency").addEventListener("change", () => update({ currency: $("currency").value }));
  $("cost").addEventListener("input", edited);
  $("uploaded").addEventListener("click", () => update({ losses: null, originLosses: null }));
  $("expiring").addEventListener("click", () => startFromExpiring().catch(report));
  $("clear").addEventListener("click", () => replace("Cleared.", () => Object.assign(draft(), cleared())));
  $("sheet-warnings").addEventListener("click", () => list($("sheet-warnings"), []));
  $("pencil").addEventListener("click", () => pencil());
  $("save-quoted").addEventListener("click", () => pencil("quoted"));
  $("add-term").addEventListener("change", () => {
    const { columns, rows } = draft();
    update({ columns: [...columns, $("add-term").value], rows: rows.map((row) => [...row, ""]) });
    grid.focus(0, columns.length);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !$("quote").hidden && !document.querySelector("dialog[open]")) pencil();
  });
  acceptFiles("losses", importLosses);
  acceptFiles("layers", importLayers);
  acceptDrops(importDropped);
  desk.addEventListener("basket", () => {
    showControls();
    if (!pencilling) edited();
  });
  desk.addEventListener("back", edited);
  update();
}
