// Reads and writes cells as a spreadsheet puts them on the clipboard: with tabs between them, and
// quotes around any that hold a tab or a line break.

const CELL = /(?:"((?:[^"]|"")*)"(?=[\t\r\n]|$)|([^\t\r\n]*))(\t|\r\n?|\n|$)/gy;
const HEADING = /\b(limit|excess|xs|attach\w*|retention|deductible|layer|premium|share|line|contract\w*|rol|type)\b/i;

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

/** Returns the position of the row of headers, which may have a title above it; -1 if there is none. */
export function headerRow(rows) {
  const hasFigure = (cell) => /^[^a-z]*\d|\d\s*[kmb]\w*\s+xs/i.test(cell.replace(/100\s*%/, ""));
  const isHeader = (row) =>
    row.filter(Boolean).length > 1 && !row.some(hasFigure) && row.some((cell) => HEADING.test(cell) && !/\d$/.test(cell));
  return rows.slice(0, Math.min(rows.length - 1, 8)).findIndex(isHeader);
}
