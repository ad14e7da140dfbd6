// Figures as people read them. The server does all the arithmetic.

const BLANK = "\u2013";
const formats = new Map();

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

/** An amount with a multiple of its own, as 12.9m. */
export function compact(value, digits = 4) {
  if (value == null) return BLANK;
  if (Math.abs(value) < 1e-6) return "0"; // a solver's rounding
  const steps = [[1e9, "bn"], [1e6, "m"], [1e3, "k"]];
  const [scale, suffix] = steps.find(([least]) => Math.abs(value) >= least) ?? [1, ""];
  return number(value / scale, { maximumSignificantDigits: digits, signDisplay: "negative" }) + suffix;
}

/** A formatter for a table's amounts, all in one multiple, which its `unit` names. */
export function moneyFor(currency, amounts) {
  const largest = amounts.reduce((most, amount) => Math.max(most, Math.abs(amount ?? 0)), 0);
  const steps = [[2e9, 1e6, " m", 0], [5e7, 1e6, " m", 1], [1e6, 1e3, " k", 0], [1e5, 1e3, " k", 1], [1e3, 1, "", 0]];
  const [, scale, multiple, decimals] = steps.find(([least]) => largest >= least) ?? [0, 1, "", 2];
  const money = (value, signed = false, extra = 0) =>
    value == null ? BLANK : number(value / scale, fixed(decimals + extra, signed));
  return Object.assign(money, { unit: currency + multiple });
}

/** A small chance gains decimals, so that it never reads as none. */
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

export const zone = (name) =>
  name.split("/").map(words).join(", ").replace(/\b(us|usa|uk|eu|nz)\b/gi, (w) => w.toUpperCase());

export function layer({ type, limit, attachment, currency }) {
  const size = limit == null ? "unlimited" : compact(limit);
  if (type === "quota_share" || type === "aps") return limit == null ? BLANK : `${currency} ${size}`;
  return `${currency} ${size} ${type === "ilw" ? "at" : "xs"} ${compact(attachment)}`;
}

export function problem({ file, row, column, message }) {
  const place = [!["layers", "pasted.tsv"].includes(file) && file, row && `row ${row}`, column && `column ${column}`];
  return [place.filter(Boolean).join(", "), message].filter(Boolean).join(": ");
}

/** Without the reader's name for the typed table, or its advice on options that only files have. */
export const warning = (text) =>
  text.replace(/^layers[,:] /, "").replace(/, and set scale = .*/, "").replace(/; set scale = .*/, "; put the unit in each header, as in Limit (USD m)");

export const tone = (value) => (value < 0 ? "bad" : "");
