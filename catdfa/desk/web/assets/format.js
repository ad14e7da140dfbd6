// Writes figures as people read them. The labels and the rules for money come from the server.

const BLANK = "\u2013";
const formats = new Map();
let display;

export const useDisplay = (rules) => (display = rules);

function number(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", options));
  return formats.get(key).format(value).replace("-", "\u2212");
}

const fixed = (decimals, signed) => ({
  minimumFractionDigits: decimals,
  maximumFractionDigits: decimals,
  signDisplay: signed ? "exceptZero" : "negative",
});

/** Writes an amount with a multiple of its own, as 12.9m. */
export function compact(value, digits = 4) {
  if (value == null) return BLANK;
  if (Math.abs(value) < 1e-6) return "0"; // what is left of a solver's rounding
  const [, scale, suffix] = display.money_multiples.find(([, scale]) => Math.abs(value) >= scale) ?? [0, 1, ""];
  return number(value / scale, { maximumSignificantDigits: digits, signDisplay: "negative" }) + suffix;
}

/** Returns a formatter for a table's amounts, all in one multiple, which its `unit` names. */
export function moneyFor(currency, amounts) {
  const largest = amounts.reduce((most, amount) => Math.max(most, Math.abs(amount ?? 0)), 0);
  const [, scale, multiple] = display.money_multiples.find(([least]) => largest >= least);
  const decimals = display.money_decimals.filter((bound) => largest > 0 && largest / scale < bound).length;
  const money = (value, signed = false, extra = 0) =>
    value == null ? BLANK : number(value / scale, fixed(decimals + extra, signed));
  return Object.assign(money, { unit: `${currency} ${multiple}`.trim() });
}

/** Writes a fraction as a percentage. A small chance gains decimals, so that it never reads as none. */
export function percent(value, decimals = 1, signed = false) {
  if (value == null) return BLANK;
  const tiny = Math.abs(value) > 1e-9 && Math.abs(value) < 10 ** -(decimals + 2) && !signed;
  const digits = tiny ? { maximumSignificantDigits: 1 } : fixed(decimals, signed);
  return number(value, { style: "percent", ...digits });
}

export const share = (value) =>
  value == null ? BLANK : number(value, { style: "percent", maximumFractionDigits: 4 });

export const counted = (count, noun) => `${number(count, {})} ${noun}${count === 1 ? "" : "s"}`;

export const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

const HEADS = { contract_id: "Name", attachment: "Excess of", premium: "Premium or ROL", reinstatements: "Reinst.", reinstatement_rates: "At" };

/** Returns the header of a term's column in a grid of layers. */
export const headOf = (name) => (Object.hasOwn(HEADS, name) ? HEADS[name] : words(name));

export const moment = (at) => new Date(at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

/** Returns the label of a figure, or of a column of one of the run's tables. */
export const label = (name, table) =>
  display.headers[table]?.[name] ?? display.amounts[name] ?? display.labels[name] ?? words(name);

export function layer({ type, limit, attachment, currency }) {
  const size = limit == null ? "unlimited" : compact(limit);
  if (type === "quota_share" || type === "aps") return limit == null ? BLANK : `${currency} ${size}`;
  return `${currency} ${size} ${type === "ilw" ? "at" : "xs"} ${compact(attachment)}`;
}

/** The file names that the server gives to the grid's cells, which mean nothing to the user. */
export const PASTED = "pasted.tsv";
const isGrid = (file) => file === "layers" || file === PASTED;

export function problem({ file, row, column, message }) {
  const place = [!isGrid(file) && file, row && `row ${row}`, column && `column ${column}`];
  return [place.filter(Boolean).join(", "), message].filter(Boolean).join(": ");
}

/** Returns the messages of an answer's warnings, without the grid's file name at their start. */
export const warnings = ({ findings }) =>
  findings.filter(({ severity }) => severity === "warning").map(({ file, message }) =>
    isGrid(file) && message.startsWith(file) ? message.slice(file.length + 1).trimStart() : message);

export const tone = (value) => (value < 0 ? "bad" : "");
