// What is being typed: one draft of layers to write and one of covers to buy. The browser keeps
// them for each basket, so a reload, a restart of the desk or a new run in its place loses nothing.

import { desk } from "./api.js";

const MAIN = ["contract_id", "type", "limit", "attachment", "share", "premium", "reinstatements", "reinstatement_rates"];
const USUAL = { write: [...MAIN, "brokerage", "inception"], buy: [...MAIN, "priority", "perils", "regions", "commission"] };
const usual = (side) => [...new Set([...USUAL[side], ...desk.book.entity_columns[side]])];

/**
 * Returns an empty draft. `editing` is the number of the saved deal that it stands in for, as `seen` at
 * that revision. `expiring` are the ids that it renews, of which any that no layer replaces will lapse.
 */
export const blankDraft = (side, currency) => ({
  side, currency, cedant: "", losses: null, editing: null, seen: null, expiring: [], columns: usual(side), rows: [],
});

export const isBlank = (row) => row.every((cell) => !cell.trim());

/** Lays out the API's layers as a grid: the usual columns, then any others that the layers use. */
export function asGrid(side, layers, cedant) {
  const shown = layers.map(({ ...layer }) => (layer.cedant === cedant && delete layer.cedant, layer));
  const columns = [...new Set([...usual(side), ...shown.flatMap(Object.keys)])];
  const rows = shown.map((layer) => columns.map((name) => String(layer[name] ?? "")));
  return { columns, rows };
}

export const replacedBy = (layers) => layers.flatMap(({ replaces }) => String(replaces ?? "").split("|").map((id) => id.trim())).filter(Boolean);

/** Returns a draft as the API's `deal`, with `places`, the grid's row for each of its layers. */
export function asDeal({ side, cedant, currency, losses, expiring, columns, rows }) {
  const places = rows.flatMap((row, index) => (isBlank(row) ? [] : [index]));
  const layers = places.map((index) => Object.fromEntries(columns.map((name, k) => [name, rows[index][k]])));
  const lapses = expiring.filter((id) => !replacedBy(layers).includes(id));
  return { deal: { retro: side === "buy", cedant, currency, losses, layers, lapses }, places };
}
