// The quote screen: a draft is priced at each edit, and can be pencilled in.

import { call, changeBasket, coalesced, desk, refreshBasket, Refusal, report } from "./api.js";
import { showCharts } from "./charts.js";
import { joinCells } from "./clipboard.js";
import { $, el, fill, list, notify } from "./dom.js";
import { asDeal, asGrid, blankDraft, isBlank, storedDrafts, storeDrafts } from "./draft.js";
import { markChosen, showFigures } from "./figures.js";
import { acceptDrops, acceptFiles } from "./files.js";
import { counted, PASTED, problem, warnings, words } from "./format.js";
import { Grid } from "./grid.js";

const HINT = "Type 10m or 15%, or paste from Excel, with or without headers. Arrows and Enter move; Ctrl+D copies from above; Ctrl+Enter pencils.";
let drafts, grid, storageKey;
let chosenRow = 0;
let quoted = null; // the request that the figures on show answer, with each layer's row
let pencilling = false;

const draft = () => drafts[drafts.side];
const isRetro = () => drafts.side === "buy";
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
  const { cedant, columns, foreign } = draft();
  const others = problems.filter(({ column }) => column !== "cedant");
  if (foreign || columns.includes("cedant") || others.length === problems.length) return problems;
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

const priceDraft = coalesced(async (outdated) => {
  const { deal, places } = asDeal(draft());
  const waiting = !deal.layers.length || draft().foreign;
  $("quote-empty").hidden = deal.layers.length > 0;
  if (waiting) {
    if (!draft().foreign) showProblems([]);
    $("figures").hidden = true;
    return;
  }
  try {
    const query = { cost_of_capital: costOfCapital(), editing: draft().editing };
    const quote = await call("POST", "quote", query, deal);
    if (outdated()) return;
    showProblems([]);
    showFigures(quote, deal.retro, (layer) => choose(places[layer]));
    $("figures").hidden = false;
    $("figures").classList.remove("stale");
    quoted = { deal, query, places };
    choose(chosenRow, true);
    if (quote.revision !== desk.basket.revision) await refreshBasket();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (outdated()) return;
    if (error.status === 409) return update({ editing: null }); // the deal being edited has left the basket
    showProblems(error.problems, (row) => places[row - 1]);
  }
});

/** Warns when another tab has changed the deal being edited, since saving would overwrite that change. */
function warnOfOtherEdits() {
  for (const own of [drafts.write, drafts.buy]) {
    const now = JSON.stringify(desk.basket.deals.find(({ number }) => number === own.editing)?.deal);
    if (!now || now === own.edited) continue;
    own.edited = now;
    notify("The deal that you are editing has been changed in another tab. Saving yours will replace that change; Clear keeps it.", { bad: true });
  }
}

function edited() {
  quoted = null;
  drafts.cost = $("cost").value;
  storeDrafts(storageKey, drafts);
  $("figures").classList.add("stale");
  $("pencil").disabled = draft().foreign || draft().rows.every(isBlank);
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

function showControls() {
  const { cedant, currency, losses, editing, columns, foreign } = draft();
  const retro = isRetro();
  const upload = desk.basket.uploads.find(({ id }) => id === losses);
  const names = [...desk.basket.uploads.flatMap((each) => each.cedants), ...desk.book.cedants.map(({ name }) => name)];
  const labels = desk.book.labels.map((name) => ({ name, description: "A label of the book's contracts", inward: true }));
  const others = [...labels, ...desk.book.terms].filter((term) => term[retro ? "outward" : "inward"] && !columns.includes(term.name));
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
  $("add-term").disabled = foreign;
  fill(
    $("grid-hint"),
    editing && el("b", {}, "You are editing a pencilled deal; Clear leaves it as it was. "),
    usual !== currency && el("b", { class: "bad" }, `The layers are in ${currency}, but this cedant's usual currency is ${usual}. `),
    upload && ![usual, currency].includes(upload.currency) && el("b", { class: "bad" }, `The loss table is read in ${upload.currency}; if that is wrong, give it a currency column. `),
    foreign ? "These are the sheet's own columns. Mend the cells that are marked, or paste it again." : HINT,
  );
  fill($("quote-empty"), retro
    ? "Type a cover to buy, or start from the expiring programme. Lower priorities recover first."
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
function replace(what, change) {
  const before = structuredClone(draft());
  change();
  update();
  const undo = () => {
    drafts.side = before.side;
    replace("Undone.", () => Object.assign(draft(), before));
    grid.focus(chosenRow, 0);
  };
  if (!before.rows.every(isBlank)) notify(what, { undo });
}

function useLayers(answer, what) {
  const { layers } = answer;
  const [named, ...others] = new Set(layers.map((layer) => layer.cedant));
  replace(what, () => {
    if (!draft().cedant && !others.length && (runsCedant(named) || uploadOf(named))) {
      Object.assign(draft(), { cedant: named, losses: runsCedant(named) ? null : uploadOf(named).id });
    }
    Object.assign(draft(), asGrid(drafts.side, layers, draft().cedant));
  });
  chosenRow = 0;
  grid.focus(0, draft().columns.indexOf("premium"));
  list($("sheet-warnings"), warnings(answer));
}

const readLayers = (name, file) => call("POST", "layers", { name, currency: draft().currency, retro: isRetro() }, file);
const readCells = (rows) => readLayers(PASTED, new Blob([joinCells(rows)]));

/** Reads pasted cells that have headers. If that fails they keep their own columns, with each mistake marked. */
async function pasteSheet(cells, header) {
  try {
    useLayers(await readCells(cells), "Pasted.");
  } catch (error) {
    if (error.status !== 422 || cells.length > 200) return report(error);
    const [columns, ...rows] = cells.slice(header);
    const padded = rows.map((row) => columns.map((_, k) => row[k] ?? ""));
    replace("Pasted.", () => Object.assign(draft(), { columns, rows: padded, foreign: true, above: cells.slice(0, header) }));
    await rereadSheet();
  }
}

async function rereadSheet() {
  const { foreign, above, columns, rows } = draft();
  if (!foreign) return;
  try {
    useLayers(await readCells([...above, columns, ...rows]), "The sheet is now read.");
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const first = above.length + 2;
    showProblems(error.problems, (row) => (row >= first ? row - first : undefined));
  }
}

/** Sets the draft's cedant and loss table. The currency follows the cedant only while the grid is empty. */
function chooseCedant(cedant, upload = runsCedant(cedant) ? null : uploadOf(cedant)) {
  const currency = (draft().rows.every(isBlank) && usualCurrency(cedant, upload)) || draft().currency;
  Object.assign(draft(), { cedant, currency, losses: upload?.id ?? null });
  showControls();
  edited();
}

async function uploadLosses(file) {
  if (file.size > desk.book.max_upload_bytes) {
    return notify(`${file.name} is over the desk's limit of ${desk.book.max_upload_bytes / 1e6} MB. Add it to the model, or use catdfa price.`, { bad: true });
  }
  notify(`Reading ${file.name}\u2026`);
  const answer = await call("POST", "losses", { name: file.name }, file);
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

async function startFromExpiring() {
  const { cedant, currency } = draft();
  const layers = await call("GET", "expiring", { cedant, currency, retro: isRetro() });
  useLayers(layers, "Started from the expiring terms.");
}

const cleared = () => ({ ...asGrid(drafts.side, []), editing: null });

async function pencil() {
  if (pencilling || $("pencil").disabled) return;
  const own = draft();
  const { deal, places } = asDeal(own);
  pencilling = true;
  try {
    await changeBasket("POST", "basket/deals", { editing: own.editing }, deal);
    const typedSince = JSON.stringify(asDeal(own).deal) !== JSON.stringify(deal);
    if (own === draft() && !typedSince) update(cleared());
    else edited();
    notify(`Pencilled ${counted(deal.layers.length, "layer")}. Later quotes count ${deal.layers.length > 1 ? "them" : "it"}.`);
    (isRetro() ? $("expiring") : $("cedant")).focus();
  } catch (error) {
    if (error.status === 422) showProblems(error.problems, (row) => places[row - 1]);
    else report(error);
    if (error.status === 409) edited();
  } finally {
    pencilling = false;
  }
}

/** Opens the quote screen on a cedant's expiring layers. */
export async function renew(cedant) {
  const { currency } = runsCedant(cedant) ?? draft();
  try {
    const answer = await call("GET", "expiring", { cedant, currency });
    open("write", `Started from the expiring terms of ${cedant}.`, { cedant, currency, losses: null, editing: null }, answer.layers);
  } catch (error) {
    report(error);
  }
}

/** Opens the quote screen on a pencilled deal, to change it. */
export function editDeal({ number, deal }) {
  const { retro, cedant, currency, losses, layers } = deal;
  const details = { cedant, currency: currency || desk.book.currency, losses, editing: number, edited: JSON.stringify(deal) };
  open(retro ? "buy" : "write", "Opened the deal in place of your draft.", details, layers);
}

function open(side, what, details, layers) {
  drafts.side = side;
  location.hash = "quote";
  chosenRow = 0;
  replace(what, () => Object.assign(draft(), details, asGrid(side, layers, details.cedant)));
}

export function startQuote() {
  const { currency, currencies, terms } = desk.book;
  storageKey = `catdfa draft ${desk.basket.folder}`;
  drafts = storedDrafts(storageKey) ?? { side: "write", cost: "10", write: blankDraft("write", currency), buy: blankDraft("buy", currency) };
  const refuse = (why) => notify(why, { bad: true });
  grid = new Grid($("grid"), terms, { edit: edited, commit: rereadSheet, choose, replace, pasteSheet, refuse });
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
  $("currency").addEventListener("change", () => {
    update({ currency: $("currency").value });
    rereadSheet(); // the currency may settle what a $ in the sheet means
  });
  $("cost").addEventListener("input", edited);
  $("uploaded").addEventListener("click", () => update({ losses: null }));
  $("expiring").addEventListener("click", () => startFromExpiring().catch(report));
  $("clear").addEventListener("click", () => replace("Cleared.", () => Object.assign(draft(), cleared())));
  $("sheet-warnings").addEventListener("click", () => list($("sheet-warnings"), []));
  $("pencil").addEventListener("click", pencil);
  $("add-term").addEventListener("change", () => {
    const { columns, rows } = draft();
    update({ columns: [...columns, $("add-term").value], rows: rows.map((row) => [...row, ""]) });
    grid.focus(0, columns.length);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !$("quote").hidden) pencil();
  });
  acceptFiles("losses", uploadLosses);
  acceptFiles("layers", async (file) => useLayers(await readLayers(file.name, file), `Read ${file.name}.`));
  acceptDrops(uploadLosses);
  desk.addEventListener("basket", () => {
    showControls();
    if (pencilling) return;
    warnOfOtherEdits();
    edited();
  });
  warnOfOtherEdits();
  update();
  rereadSheet();
}
