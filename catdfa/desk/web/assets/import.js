// The import screen. It opens when a pasted or dropped sheet has a mistake, a part that is not read, or
// no cedant or currency. It shows each cell's fate, and its menus write the reader's recipe.

import { call, coalesced, desk, may, Refusal, report } from "./api.js";
import { joinCells } from "./clipboard.js";
import { $, el, fill, keepingFocus, link, notify, table } from "./dom.js";
import { compact, headOf, PASTED, words } from "./format.js";

const IGNORE = "(leave out)";
const SCALES = { "": "units", 1000: "thousands", 1000000: "millions" };
const NAMES = { attachment: "Excess of", premium: "Premium, 100%", reinstatements: "Reinstatements", reinstatement_rates: "Reinstatement rates" };
let page; // the quote screen's functions: deal(), useLayers() and useLosses()
let sheet; // what is being imported: its `kind`, `name`, `file` or pasted `cells`, `recipe`, `given` answers and last `answer`

const body = () => sheet.file ?? new Blob([joinCells(sheet.cells)]);
const nameOf = (term) => NAMES[term] ?? headOf(term);
const doubts = ({ findings }) => findings.filter(({ severity }) => severity === "warning");
const isUnconfirmed = ({ code }) => code === "unconfirmed";

async function read() {
  const { kind, name, recipe } = sheet;
  const { currency, retro } = page.deal();
  const query = { name, recipe: recipe && JSON.stringify(recipe), ...(kind === "layers" && { currency, retro }) };
  return call("POST", `import/${kind}`, query, body());
}

const reread = coalesced(async (outdated) => {
  $("import-use").disabled = true;
  try {
    const answer = await read();
    if (outdated()) return;
    Object.assign(sheet, { answer, recipe: answer.recipe });
    show();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showMessages($("import-problems"), error.problems);
  }
});

/** Changes the recipe, dropping any option that is left empty, and reads the sheet again. */
function setOptions(options) {
  const isSet = (value) => value != null && value !== "" && (typeof value !== "object" || Object.keys(value).length);
  sheet.recipe = Object.fromEntries(Object.entries({ ...sheet.recipe, ...options }).filter(([key, value]) => !(key in options) || isSet(value)));
  reread();
}

/** Returns the recipe with the options that a finding offers. */
function withOffer(offer) {
  const isMap = (value) => value?.constructor === Object;
  const merged = Object.entries(offer).map(([key, value]) => [key, isMap(value) ? { ...sheet.recipe[key], ...value } : value]);
  return { ...sheet.recipe, ...Object.fromEntries(merged) };
}

function columnMenu(header) {
  const { recipe, answer } = sheet;
  const mapped = Object.keys(recipe.columns ?? {}).find((term) => recipe.columns[term] === header);
  const chosen = mapped ?? (recipe.ignore_columns?.includes(header) ? IGNORE : "");
  const uses = (answer.sheet.read_as[header] ?? "").split(", ").filter((use) => use !== "label").map((use) => use.split(" (")[0]);
  const found = !chosen && uses.filter((use) => answer.choices.includes(use)).map(nameOf).join(", ");
  const onchange = ({ target: { value } }) => {
    const others = Object.entries(recipe.columns ?? {}).filter(([term, own]) => own !== header && term !== value);
    const without = (headers = []) => headers.filter((each) => each !== header);
    setOptions({
      columns: Object.fromEntries([...others, ...(value && value !== IGNORE ? [[value, header]] : [])]),
      ignore_columns: [...without(recipe.ignore_columns), ...(value === IGNORE ? [header] : [])],
      labels: without(recipe.labels),
    });
  };
  const option = (value, text) => el("option", { value, selected: value === chosen && "" }, text);
  const options = [option("", found || (chosen ? "As detected" : "Not read")), option(IGNORE, "Leave out"), answer.choices.map((term) => option(term, nameOf(term)))];
  return el("select", { class: chosen || found ? "" : "unread", "aria-label": `Read ${header} as`, "data-focus": `menu ${header}`, onchange }, options);
}

function cellTable({ rows, columns, cells, fates, headers, is_transposed }) {
  const cell = (number, k, across) => {
    const oninput = ({ target }) => ((sheet.cells[number - 1][across] = target.value), reread());
    const text = sheet.cells?.[number - 1]?.[across] ?? cells[k][across];
    const place = `${columns[across]}${number}`;
    const content = sheet.cells?.[number - 1] ? el("input", { value: text, size: Math.min(Math.max(text.length, 6), 40), spellcheck: "false", "aria-label": `Cell ${place}`, "data-focus": place, oninput }) : text;
    const fate = fates[k][across];
    return el("td", { "data-fate": fate, title: fate && `${place} ${sheet.answer.fates[fate]}` }, content);
  };
  const menu = (place) => el("th", {}, headers[place] != null && columnMenu(headers[place]));
  const lines = rows.map((number, k) => el("tr", {}, el("th", { class: "edge" }, String(number)), is_transposed && menu(number - 1), columns.map((_, across) => cell(number, k, across))));
  const head = el("tr", {}, el("th", { class: "edge" }), is_transposed && el("th"), columns.map((letter, k) => (is_transposed || headers[k] == null ? el("th", { class: "edge" }, letter) : menu(k))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, lines));
}

function options() {
  const { kind, recipe, answer, given } = sheet;
  const labelled = (text, control) => el("label", { class: !text.endsWith("?") && "hint" }, `${text} `, control);
  const menu = (key, choices, chosen, onchange) =>
    el("select", { id: `import-${key}`, "data-focus": key, onchange: ({ target }) => onchange(target.value) }, choices.map(([value, text]) => el("option", { value, selected: value === String(chosen ?? "") && "" }, text)));
  const codes = desk.book.currencies.map((code) => [code, code]);
  const answered = (key) => (value) => ((given[key] = value.trim()), showButton());
  const rows = (answer.sheet?.rows ?? []).slice(0, 12).map((row) => [String(row), `row ${row}`]);
  const questions = [
    answer.asks.includes("cedant") && labelled("Whose losses are these?", el("input", { id: "import-cedant", list: "cedants", value: given.cedant, placeholder: "A cedant, known or new", autocomplete: "off", "data-focus": "cedant", oninput: ({ target }) => answered("cedant")(target.value) })),
    answer.asks.includes("currency") && labelled("In what currency?", menu("currency", [["", "Choose"], ...codes], given.currency, answered("currency"))),
  ];
  return [
    answer.asks.length > 0 && el("div", { class: "toolbar asks" }, questions),
    kind === "layers" && labelled("Currency, where none is named", menu("currency", codes, recipe.currency ?? page.deal().currency, (currency) => setOptions({ currency }))),
    labelled("Amounts in", menu("scale", Object.entries(SCALES).toSorted(), recipe.scale, (scale) => setOptions({ scale: Number(scale) || null }))),
    labelled("Decimal mark", menu("decimal", [["", "as found"], [".", "point"], [",", "comma"]], recipe.decimal, (decimal) => setOptions({ decimal }))),
    labelled("Dates", menu("dates", [["", "as found"], ["dmy", "day first"], ["mdy", "month first"]], recipe.date_order, (date_order) => setOptions({ date_order }))),
    labelled("Headers", menu("headers", [["", "as found"], ["side", "down the side"], ...rows], recipe.transpose ? "side" : recipe.header_row, (value) => setOptions({ transpose: value === "side" || null, header_row: Number(value) || null }))),
    /\.(xls\w?|ods)$/i.test(sheet.name) && labelled("Worksheet", el("input", { size: 10, value: recipe.sheet, "data-focus": "sheet", onchange: ({ target }) => setOptions({ sheet: target.value.trim() }) })),
  ];
}

function showMessages(list, findings) {
  const item = ({ row, column, message, recipe, severity }) => {
    const place = severity === "warning" ? "" : [row && `Row ${row}`, column].filter(Boolean).join(", ");
    const text = message.startsWith(sheet.name) ? message.slice(sheet.name.length + 1).trimStart() : message;
    return el("li", {}, place && el("b", {}, `${place}: `), place ? text : text.charAt(0).toUpperCase() + text.slice(1), recipe && link("Accept", () => ((sheet.recipe = withOffer(recipe)), reread())));
  };
  fill(list, findings.map(item));
}

function result({ layers, totals }) {
  const rows = layers.length ? layers.map((layer) => ({ ...layer, currency: layer.currency ?? page.deal().currency })) : totals;
  const write = (cell) => (typeof cell === "number" ? compact(cell) : (cell ?? ""));
  const names = [...new Set(rows.flatMap(Object.keys))];
  const head = (name) => (name === "mean_loss" ? "Sum of mean losses" : nameOf(name));
  return rows.length > 0 && [el("h3", {}, "As read"), table(names.map((name) => ({ head: head(name), text: true, class: "tight", cell: (row) => write(row[name]) })), rows)];
}

function showButton() {
  const { kind, answer, given } = sheet;
  const what = kind === "layers" ? "these layers" : "this table";
  fill($("import-use"), answer.findings.some(isUnconfirmed) ? `Confirm, and use ${what}` : `Use ${what}`);
  $("import-use").disabled = answer.problems.length > 0 || answer.asks.some((key) => !given[key]);
}

function show() {
  const { kind, name, recipe, answer } = sheet;
  const chip = ([key, value]) => {
    const text = value?.constructor === Object ? Object.entries(value).map(([term, own]) => `${term} = ${typeof own === "string" ? own : JSON.stringify(own)}`).join(", ") : String(value);
    return el("button", { class: "chip", title: `Take this out: ${text}`, onclick: () => setOptions({ [key]: null }) }, `\u00d7 ${words(key)}: ${text}`);
  };
  const shown = new Set(answer.sheet?.fates.flat());
  fill($("import-title"), name === PASTED ? "The pasted sheet" : name);
  $("import-kind").hidden = !sheet.file || !may("underwriter");
  document.querySelector(`[name=import-kind][value=${kind}]`).checked = true;
  keepingFocus($("import"), () => {
    fill($("import-options"), options());
    fill($("import-cells"), answer.sheet && cellTable(answer.sheet));
  });
  fill($("import-key"), Object.keys(answer.fates).filter((fate) => shown.has(fate)).map((fate) => el("span", { class: "key", "data-fate": fate, title: answer.fates[fate] }, fate)), el("span", { class: "hint" }, `Each menu says what its cells are read as.${sheet.cells ? " Any cell can be mended here." : ""}`));
  showMessages($("import-problems"), answer.problems);
  showMessages($("import-warnings"), doubts(answer));
  fill($("import-result"), result(answer));
  fill($("import-recipe"), Object.keys(recipe).length > 0 && [el("span", { class: "hint" }, sheet.remembered ? "The recipe, as remembered for this layout:" : "The recipe:"), ...Object.entries(recipe).map(chip)]);
  showButton();
  if ($("import").open) return;
  $("import").showModal();
  $("import").querySelector(".asks :is(input, select), td[data-fate=refused] input, #import-use:enabled")?.focus();
}

/** Hands the sheet to the quote screen. Its recipe is remembered, less what concerns only its titles. */
async function use() {
  const own = sheet;
  const { kind, name, answer, given } = own;
  const recipe = withOffer(answer.findings.find(isUnconfirmed)?.recipe ?? {});
  const headers = Object.keys(answer.sheet?.read_as ?? {});
  const lasting = { ...recipe, labels: recipe.labels?.filter((label) => headers.includes(label)) };
  const wasShown = $("import").open;
  const rest = { ...answer, findings: wasShown ? [] : answer.findings };
  const asked = Object.fromEntries(answer.asks.map((key) => [key, given[key]]));
  const uploaded = kind === "losses" && (await call("POST", "losses", { name, recipe: JSON.stringify({ ...recipe, ...asked }) }, body()));
  if (wasShown && may("underwriter")) await call("PUT", `recipes/${answer.layout}`, { recipe: JSON.stringify(lasting) });
  $("import").close();
  if (uploaded) return page.useLosses(uploaded);
  const review = link("See how", () => ((sheet = own), show()));
  page.useLayers(rest, `Read ${name === PASTED ? "the sheet" : name}${own.remembered ? " by its layout's recipe" : ""}.`, {}, review);
}

async function useOrShowWhyNot() {
  try {
    await use();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    show();
    showMessages($("import-problems"), error.problems);
  }
}

/** Reads a sheet, and uses it at once if nothing about it needs a person's word. */
async function start(kind, source, orLayers = false) {
  const own = (sheet = { kind, ...source, recipe: null, given: {} });
  const answer = await read();
  if (own !== sheet) return;
  const uses = Object.values(answer.sheet?.read_as ?? {});
  if (orLayers && answer.problems.length && !uses.some((each) => /^(event_id|mean_loss)/.test(each))) return start("layers", source);
  Object.assign(sheet, { answer, recipe: answer.recipe, remembered: answer.remembered });
  $("notice").hidden = true;
  const needsWord = answer.problems.length || answer.asks.length || doubts(answer).some((each) => each.recipe || isUnconfirmed(each));
  if (needsWord || $("import").open) show();
  else await useOrShowWhyNot();
}

export const importCells = (cells) => start("layers", { name: PASTED, cells }).catch(report);
export const importLayers = (file) => start("layers", { name: file.name, file });

export async function importLosses(file, orLayers = false) {
  const most = desk.book.max_upload_bytes;
  if (file.size > most) return notify(`${file.name} is over the desk's limit of ${most / 1e6} MB. Zip it, or save it as Parquet.`, { bad: true });
  notify(`Reading ${file.name}\u2026`);
  await start("losses", { name: file.name, file }, orLayers);
}

/** Takes a dropped file as a loss table if it has events or losses, and otherwise as layers. */
export const importDropped = (file) => (may("underwriter") ? importLosses(file, file.size < 1e6) : importLayers(file));

export function startImports(functions) {
  page = functions;
  $("import-cancel").addEventListener("click", () => $("import").close());
  $("import-use").addEventListener("click", ({ detail }) => detail < 2 && useOrShowWhyNot());
  $("import-kind").addEventListener("change", ({ target }) => start(target.value, { name: sheet.name, file: sheet.file }).catch(report));
}
