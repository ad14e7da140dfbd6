// What is being typed: one draft of layers to write and one of covers to buy. The browser keeps
// them for each basket, so a reload, a restart of the desk or a new run in its place loses nothing.

const MAIN = ["contract_id", "type", "limit", "attachment", "share", "premium", "reinstatements", "reinstatement_rates"];
const USUAL = { write: [...MAIN, "brokerage", "inception"], buy: [...MAIN, "priority", "perils", "regions"] };

/** Returns an empty draft. `foreign` is true while its columns still have a pasted sheet's own headers. */
export const blankDraft = (side, currency) => ({
  side, currency, cedant: "", losses: null, editing: null, foreign: false, columns: [...USUAL[side]], rows: [],
});

export const isBlank = (row) => row.every((cell) => !cell.trim());

/** Lays out the API's layers as a grid: the usual columns, then any others that the layers use. */
export function asGrid(side, layers, cedant) {
  const shown = layers.map(({ ...layer }) => (layer.cedant === cedant && delete layer.cedant, layer));
  const columns = [...new Set([...USUAL[side], ...shown.flatMap(Object.keys)])];
  const rows = shown.map((layer) => columns.map((name) => String(layer[name] ?? "")));
  return { columns, rows, foreign: false };
}

/** Returns a draft as the API's `deal`, with `places`, the grid's row for each of its layers. */
export function asDeal({ side, cedant, currency, losses, columns, rows }) {
  const places = rows.flatMap((row, index) => (isBlank(row) ? [] : [index]));
  const layers = places.map((index) => Object.fromEntries(columns.map((name, k) => [name, rows[index][k]])));
  return { deal: { retro: side === "buy", cedant, currency, losses, layers }, places };
}

/** Returns this tab's drafts or, in a new tab, those that were last changed in any tab. */
export function storedDrafts(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key) ?? localStorage.getItem(key));
  } catch {
    return null;
  }
}

export function storeDrafts(key, drafts) {
  try {
    const text = JSON.stringify(drafts);
    if (text === sessionStorage.getItem(key)) return;
    for (const storage of [sessionStorage, localStorage]) storage.setItem(key, text);
  } catch {
    // Storage is turned off or full; the drafts last as long as the page.
  }
}
