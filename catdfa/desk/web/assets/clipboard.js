// Reads and writes cells as a spreadsheet puts them on the clipboard: with tabs between them, and
// quotes around any that hold a tab or a line break.

const CELL = /(?:"((?:[^"]|"")*)"(?=[\t\r\n]|$)|([^\t\r\n]*))(\t|\r\n?|\n|$)/gy;
const FIGURE = /^\(?(?:[^\p{L}\d]*|[A-Z]{1,3}\W*)\d[^\p{L}]*(?:\p{L}{1,3}\b[^\p{L}]*|(?:[mb]illions?|free|excess)[^\p{L}]*)*$|^(?:unl\w*|nil|none|free|n\/a|\W*)$/iu;
const SYMBOLS = { "\u20ac": "EUR", "\u00a3": "GBP" };

export function parseCells(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.replace(/[\r\n]+$/, "").matchAll(CELL)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (!end) break;
    if (end !== "\t") rows.push([]);
  }
  return rows;
}

export const joinCells = (rows) =>
  rows.map((row) => row.map((cell) => (cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell)).join("\t")).join("\n");

/**
 * Returns whether pasted rows are a sheet with headers of its own, in any language, along the top or down
 * the side. They are if they do not suit the cells that they would land in, whose `kinds` are "figure",
 * "word" or "any". One cell that does not suit is only a mistake, unless it heads the rows.
 */
export function isSheet(rows, kinds) {
  const unsuited = (cell, k) => Boolean(cell) && (k >= kinds.length || (kinds[k] === "figure" ? !FIGURE.test(cell) : kinds[k] === "word" && /\d/.test(cell)));
  const counts = rows.map((row) => row.filter(unsuited).length);
  return rows.length > 1 && (counts.reduce((sum, count) => sum + count) > 1 || (counts[0] > 0 && !rows[0].some((cell) => cell && FIGURE.test(cell))));
}

/** Returns the one currency, of the run's `codes`, that pasted cells name by symbol or code; or null. */
export function currencyIn(rows, codes) {
  const named = rows.flat().filter((cell) => FIGURE.test(cell)).flatMap((cell) => cell.match(/[A-Z]{3}|[\u20ac\u00a3]/g) ?? []);
  const [only, ...others] = new Set(named.map((name) => SYMBOLS[name] ?? name).filter((code) => codes.includes(code)));
  return others.length ? null : only;
}
