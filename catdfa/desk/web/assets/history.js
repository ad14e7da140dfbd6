// The history screen: the journal's changes, newest first, each of which can be undone.

import { call, coalesced, desk, download, may, report, undo } from "./api.js";
import { $, el, fill, keepingFocus, singleClick, table } from "./dom.js";
import { counted, moment, words } from "./format.js";

const PAGE = 50;
const ITEMS_SHOWN = 6;
let changes = [];

function details({ edits }) {
  const line = ({ title, differences }) => el("div", {}, el("b", {}, title), differences.map((text) => el("div", { class: "hint" }, text)));
  const rest = edits.slice(ITEMS_SHOWN);
  return [edits.slice(0, ITEMS_SHOWN).map(line), rest.length > 0 && el("details", {}, el("summary", {}, `and ${counted(rest.length, "other")}`), rest.map(line))];
}

function show() {
  const undoButton = ({ number }) => singleClick("Undo", () => undo(number), { "aria-label": `Undo change ${number}`, "data-focus": `undo ${number}` });
  const columns = [
    { head: "No.", cell: (row) => String(row.number) },
    { head: "When", text: true, class: "tight", cell: (row) => moment(row.at) },
    { head: "Who", text: true, class: "name", cell: (row) => row.user },
    { head: "Did", text: true, class: "tight", cell: (row) => words(row.action) },
    { head: "To", text: true, class: "rest", cell: details },
    { head: "", cell: (row) => row.can_undo && may("underwriter") && undoButton(row) },
  ];
  const shown = changes.filter(({ edits }) => edits.length);
  keepingFocus($("changes"), () => fill($("changes"), shown.length ? table(columns, shown) : el("p", { class: "empty" }, "Nothing has been changed yet.")));
  $("earlier").hidden = !(changes.at(-1)?.number > 1);
}

const load = coalesced(async () => {
  if (location.hash !== "#history") return;
  ({ changes } = await call("GET", "history", { most: Math.min(Math.max(PAGE, changes.length), 1000) }));
  show();
});

async function loadEarlier() {
  changes = [...changes, ...(await call("GET", "history", { most: PAGE, before: changes.at(-1).number })).changes];
  show();
}

export function startHistory() {
  const refresh = () => load().catch(report);
  $("audit").addEventListener("click", () => download("basket/audit.csv", "audit.csv").catch(report));
  $("earlier").addEventListener("click", (event) => event.detail < 2 && loadEarlier().catch(report));
  desk.addEventListener("basket", refresh);
  addEventListener("hashchange", refresh);
  refresh();
}
