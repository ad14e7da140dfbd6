// The cells in which a share of the run's contracts or covers is changed. What is typed there is kept,
// even through a reload, until it is saved or cancelled.

import { changeBasket, desk, may, Refusal } from "./api.js";
import { $, el, link } from "./dom.js";
import { share } from "./format.js";
import { remember, remembered } from "./storage.js";

const BARE = /^\d*\.?\d+$/;
let unsaved, storageKey, redraw; // `unsaved` has each cell's text, the revision `seen` before it, and any `message`
let redrawing = false;

const keyOf = (row, retro) => `${retro ? "cover" : "contract"} ${row.contract_id}`;
const pencilled = (key) =>
  desk.basket.shares.find(({ item, status, problem }) => item === key && !problem && ["pencilled", "bound"].includes(status));
export const isReplaced = (row, retro) => desk.basket[retro ? "replaced_covers" : "replaced_contracts"].includes(row.contract_id);

function keep(key, cell) {
  if (cell) unsaved[key] = cell;
  else delete unsaved[key];
  remember(storageKey, unsaved, true);
}

/** Calls `draw`, during which a cell that loses the focus is not saved. */
export function withoutSaving(draw) {
  redrawing = true;
  draw();
  redrawing = false;
}

async function save(row, retro, typed) {
  const key = keyOf(row, retro);
  const cell = { typed, seen: unsaved[key]?.seen ?? desk.basket.revision };
  const text = typed.trim();
  if (BARE.test(text) && Number(text) > 0 && Number(text) <= 100) {
    keep(key, { ...cell, message: Number(text) > 1 ? `${text} has no % sign. Do you mean` : `${text} would be read as ${share(Number(text))}. Do you mean`, asks: true });
    return redraw();
  }
  keep(key, cell);
  try {
    await changeBasket("POST", "basket/shares", { seen: cell.seen }, { contract_id: row.contract_id, retro, share: text });
    if (unsaved[key] === cell) keep(key, null);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (unsaved[key] === cell) keep(key, error.conflict ? null : { ...cell, message: `Not saved: ${error.problems[0].message}` });
  }
  redraw();
}

const cancel = (key) => (keep(key, null), redraw());

/** Returns what to say under a share that is not saved, with the ways to go on; or null. */
export function shareMessage(row, retro) {
  const key = keyOf(row, retro);
  const { typed, message, asks } = unsaved[key] ?? {};
  if (!message || isReplaced(row, retro)) return null;
  const number = Number(typed);
  const readings = [`${number}%`, number <= 1 && share(number)].filter(Boolean);
  const ways = asks ? readings.map((text) => link(text, () => save(row, retro, text))) : [link("Retry", () => save(row, retro, typed))];
  return [message, ways, link("Cancel", () => cancel(key))];
}

export function shareCell(row, retro) {
  if (isReplaced(row, retro)) return desk.basket.deals.some(({ deal }) => deal.retro === retro && deal.lapses.includes(row.contract_id)) ? "lapses" : "renewed";
  const key = keyOf(row, retro);
  const change = pencilled(key);
  const isBound = change?.status === "bound";
  return el("input", {
    class: `share ${change ? `changed ${change.status}` : ""}`,
    value: unsaved[key]?.typed ?? share((change ?? row).share),
    readonly: !may(isBound ? "manager" : "underwriter") && "",
    title: change && `${isBound ? "Bound" : "Pencilled"} by ${desk.basket.last_changes[key].user}; ${share(row.share)} in the run. Clear the cell to go back to that.`,
    "aria-label": `Share of ${row.contract_id}`,
    "aria-invalid": Boolean(unsaved[key]?.message) && "true",
    "data-focus": key,
    oninput: ({ target }) => keep(key, { ...unsaved[key], typed: target.value, seen: unsaved[key]?.seen ?? desk.basket.revision, edited: true }),
    onblur: ({ target }) => !redrawing && unsaved[key]?.edited && setTimeout(() => unsaved[key]?.edited && save(row, retro, target.value)),
    onkeydown: (event) => {
      if (event.key === "Escape") cancel(key);
      else if (event.key === "Enter" && unsaved[key]) save(row, retro, event.target.value);
      else moveBetweenShares(event);
    },
  });
}

function moveBetweenShares(event) {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const cells = [...$("contracts").querySelectorAll("input")];
  const next = cells[cells.indexOf(event.target) + step];
  next?.focus();
  next?.select();
}

export function startShares(show) {
  redraw = show;
  storageKey = `catdfa shares ${desk.book.desk_id} ${desk.presence.user}`;
  unsaved = remembered(storageKey, true) ?? {};
  for (const cell of Object.values(unsaved)) Object.assign(cell, { message: cell.message ?? "Not saved.", edited: false });
}
