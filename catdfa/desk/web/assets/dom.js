// Helpers that build the page. Text is only ever added as text, so a name can never become markup.

export const $ = (id) => document.getElementById(id);

/** Creates an element. Attributes that start with "on" are listeners; false and null ones are left out. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child !== false && child != null));
  return node;
}

export const link = (text, onclick, attributes = {}) =>
  el("button", { class: "link", onclick, ...attributes }, text);

/** A link for what must not be done twice. A double click's second half may land on the next row's link. */
export const singleClick = (text, onclick, attributes) => link(text, (event) => event.detail < 2 && onclick(event), attributes);

/** Calls `redraw`, and then gives the focus and the cursor back to the element with the same `data-focus`. */
export function keepingFocus(within, redraw) {
  const old = document.activeElement;
  const key = within.contains(old) && old.dataset.focus;
  const [start, end] = [old.selectionStart, old.selectionEnd];
  redraw();
  const fresh = key && [...within.querySelectorAll("[data-focus]")].find((node) => node.dataset.focus === key);
  if (!fresh) return;
  fresh.focus({ preventScroll: true });
  if (start != null) fresh.setSelectionRange(start, end);
}

export const list = (node, texts) => fill(node, texts.map((text) => el("li", {}, text)));

/**
 * Builds a table. A column has a `head`, a `cell` function of the row and optionally a `unit`, a `class`
 * (or a function for one) and `text: true` if it holds no figure. False columns are left out.
 */
export function table(columns, rows, rowAttributes = () => ({})) {
  const shown = columns.filter(Boolean);
  const units = shown.some((column) => column.unit);
  const classes = (column, row) => {
    const own = typeof column.class === "function" ? row && column.class(row) : column.class;
    return [column.text ? "" : "n", own ?? ""].join(" ");
  };
  const heads = shown.map((column) =>
    el(
      "th",
      { scope: "col", class: classes(column), title: column.title, "aria-sort": column.sorted },
      column.head,
      units && el("small", {}, column.unit),
    ),
  );
  const body = rows.map((row, index) =>
    el(
      "tr",
      rowAttributes(row, index),
      shown.map((column) => {
        const content = column.cell(row);
        const title = column.text && typeof content === "string" && content;
        return el("td", { class: classes(column, row), title }, content);
      }),
    ),
  );
  return el("table", {}, el("thead", {}, el("tr", {}, heads)), el("tbody", {}, body));
}

let noticeTimer, undoByKey;

// Ctrl+Z presses the notice's Undo. Once more has been typed, it undoes the typing as usual.
addEventListener("input", () => (undoByKey = null));
addEventListener("keydown", (event) => {
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || !undoByKey || $("notice").hidden || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  undoByKey.click();
});

/** Shows a notice at the foot of the window. A bad one stays until it is closed; `undo` adds a button, before `also`. */
export function notify(text, { bad = false, undo, also } = {}) {
  const notice = $("notice");
  const close = () => (notice.hidden = true);
  const undoButton = undo && link("Undo", () => (close(), undo()), { title: "Ctrl+Z" });
  undoByKey = undoButton;
  fill(notice, el("span", {}, text), undoButton, also, bad && link("Close", close));
  notice.classList.toggle("bad", bad);
  notice.hidden = false;
  clearTimeout(noticeTimer);
  if (!bad) noticeTimer = setTimeout(close, undo || also ? 12000 : 5000);
}
