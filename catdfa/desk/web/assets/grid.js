// The grid in which layers are typed. It edits a draft's `columns` and `rows` in place.

import { isSheet, parseCells } from "./clipboard.js";
import { el, fill, singleClick } from "./dom.js";
import { isBlank } from "./draft.js";
import { headOf } from "./format.js";

const EXAMPLES = { contract_id: "optional", type: "xl", limit: "10m", attachment: "5m", share: "15%", premium: "1.2m or 12%", reinstatements: "1", reinstatement_rates: "100%", brokerage: "10%", sliding_scale: "50%:35%|70%:20%", inception: "yyyy-mm-dd", priority: "1", perils: "all", regions: "all", rate_on_line: "12%", commission: "quota share" };
const FIGURES = /limit$|attachment|share$|premium|^reinstatements|reinstatement_rates|brokerage|tax|commission|priority|deductible|franchise|rate_on_line/;
const LONG = ["contract_id", "cedant", "reinsurer", "subject", "regions", "sliding_scale"];
/** A new layer to write takes these terms, and any labels, from the one above it. Covers differ too much for that. */
const CARRIED = ["type", "share", "reinstatements", "reinstatement_rates", "brokerage", "tax", "currency", "inception", "expiry", "priority", "perils", "regions", "subject", "cedant", "loss_factor", "reinstatement_basis", "settlement_currency"];

/** Widens a cell to hold all its text. */
const fit = (cell) => cell.style.setProperty("--text", `calc(${Math.min((cell.value || cell.placeholder).length, 40)}ch + 18px)`);

/**
 * `on` has the listeners: edit() for each keystroke, choose(row), replace(what, change) for a change that
 * can be undone, pasteSheet(rows), pasteFirst(rows) for cells that go in an empty grid, and refuse(why).
 */
export class Grid {
  constructor(node, terms, on) {
    Object.assign(this, { node, on, terms: new Map(terms.map((term) => [term.name, term])), cells: [] });
    node.addEventListener("input", (event) => this.#edit(event.target));
    node.addEventListener("keydown", (event) => this.#key(event));
    node.addEventListener("paste", (event) => this.#paste(event));
    node.addEventListener("focusin", ({ target }) => target.matches("input") && on.choose(this.#place(target)[0]));
  }

  /** Draws a draft, with one blank row at the end for the next layer. */
  show(draft) {
    this.draft = draft;
    const { columns, rows } = draft;
    while (rows.length && isBlank(rows.at(-1))) rows.pop();
    rows.push(columns.map(() => ""));
    const head = (name) => {
      const term = this.terms.get(name);
      const title = term && `${name}: ${term.description}. Default: ${term.default}`;
      return el("th", { scope: "col", title, class: FIGURES.test(name) && "n" }, headOf(name));
    };
    this.cells = [];
    this.body = el("tbody", {}, rows.map((_, row) => this.#line(row)));
    fill(this.node, el("table", { "aria-label": "Layers" }, el("thead", {}, el("tr", {}, el("td", { class: "edge" }), columns.map(head), el("th", { scope: "col", class: "read" }, "As read"))), this.body));
  }

  focus(row, column) {
    const cell = this.cells[row]?.[column];
    cell?.focus();
    cell?.select();
    return Boolean(cell);
  }

  /** Shows how each layer was read, given the words for each row of the grid. */
  showRead(textOf) {
    this.cells.forEach(([first], row) => fill(first.closest("tr").lastChild, textOf(row)));
  }

  /** Shows each problem or warning under its cell. Its `row` is the grid's, counted from 0. */
  mark(problems) {
    for (const old of this.body.querySelectorAll("tr.mistake")) old.remove();
    for (const cell of this.cells.flat()) {
      cell.removeAttribute("aria-invalid");
      cell.classList.remove("doubted");
      cell.removeAttribute("aria-describedby");
    }
    const { columns } = this.draft;
    problems.toReversed().forEach(({ row, column, message, severity }, number) => {
      const position = columns.indexOf(column);
      const id = `mistake-${number}`;
      const indent = Math.max(0, Math.min(position, columns.length - 4, 7));
      const isDoubt = severity === "warning";
      const text = column && !isDoubt ? `${headOf(column)}: ${message}` : message;
      const note = el("td", { id, class: isDoubt ? "message doubt" : "message", colspan: columns.length - indent + 1, role: "alert" }, text);
      this.cells[row][0].closest("tr").after(el("tr", { class: "mistake" }, el("td", { class: "edge", colspan: indent + 1 }), note));
      if (isDoubt) this.cells[row][position]?.classList.add("doubted");
      else this.cells[row][position]?.setAttribute("aria-invalid", "true");
      this.cells[row][position]?.setAttribute("aria-describedby", id);
    });
  }

  #line(row) {
    const { columns, rows } = this.draft;
    const size = (name) => (LONG.includes(name) ? "long" : FIGURES.test(name) ? "n" : "medium");
    this.cells[row] = columns.map((name, column) =>
      el("input", {
        value: rows[row][column],
        class: size(name),
        size: 1,
        list: name === "type" && "types",
        placeholder: row === 0 && isBlank(rows[0]) && Object.hasOwn(EXAMPLES, name) && EXAMPLES[name],
        autocomplete: "off",
        spellcheck: "false",
        "aria-label": `${headOf(name)}, layer ${row + 1}`,
        "data-row": row,
        "data-column": column,
      }),
    );
    this.cells[row].forEach(fit);
    const remove = singleClick("\u00d7", () => this.#remove(row, 0), { tabindex: -1, title: "Remove this layer (Alt+Delete)", "aria-label": `Remove layer ${row + 1}` });
    return el("tr", {}, el("td", { class: "edge" }, remove), this.cells[row].map((cell) => el("td", {}, cell)), el("td", { class: "read" }));
  }

  #place(cell) {
    return [Number(cell.dataset.row), Number(cell.dataset.column)];
  }

  #set(row, column, text) {
    this.draft.rows[row][column] = this.cells[row][column].value = text;
    fit(this.cells[row][column]);
  }

  #edit(cell) {
    const [row, column] = this.#place(cell);
    const { columns, rows, side } = this.draft;
    if (isBlank(rows[row])) {
      columns.forEach((name, other) => {
        const isCarried = side === "write" && (CARRIED.includes(name) || !this.terms.has(name));
        const above = (isCarried && rows[row - 1]?.[other]) || (name === "type" ? "xl" : "");
        this.cells[row][other].placeholder = "";
        if (other !== column) this.#set(row, other, above);
      });
    }
    rows[row][column] = cell.value;
    fit(cell);
    if (row === rows.length - 1) {
      rows.push(columns.map(() => ""));
      this.body.append(this.#line(row + 1));
    }
    this.on.edit();
  }

  #remove(row, column) {
    this.on.replace("Removed the layer.", () => this.draft.rows.splice(row, 1));
    this.focus(Math.min(row, this.cells.length - 1), column);
  }

  #key(event) {
    const { key, target: cell, altKey, shiftKey } = event;
    if (!cell.matches("input") || event.isComposing) return;
    const [row, column] = this.#place(cell);
    const command = event.ctrlKey || event.metaKey;
    const whole = cell.selectionStart === 0 && cell.selectionEnd === cell.value.length;
    const at = (position) => whole || (cell.selectionStart === position && cell.selectionEnd === position);
    if (altKey && key === "Delete") this.#remove(row, column);
    else if (command && key === "d" && row > 0) {
      cell.value = this.draft.rows[row - 1][column];
      this.#edit(cell);
    } else if (command || altKey || (shiftKey && key !== "Enter")) return;
    else if (key === "ArrowUp" || (key === "Enter" && shiftKey)) this.focus(row - 1, column);
    else if (key === "ArrowDown" || key === "Enter") this.focus(row + 1, column);
    else if (key === "ArrowLeft" && at(0)) this.focus(row, column - 1);
    else if (key === "ArrowRight" && at(cell.value.length)) this.focus(row, column + 1);
    else return;
    event.preventDefault();
  }

  /** Pastes cells. A sheet with headers goes to the reader; other cells fill the grid from the cursor. */
  #paste(event) {
    const pasted = parseCells(event.clipboardData.getData("text/plain"));
    if (!event.target.matches("input") || pasted.flat().length < 2) return;
    event.preventDefault();
    const [top, left] = this.#place(event.target);
    const { columns, rows } = this.draft;
    if (pasted.length > 200) return this.on.refuse("That is too many rows for a programme. Drop a loss table in as a file.");
    const kinds = columns.slice(left).map((name) => (FIGURES.test(name) ? "figure" : name === "type" ? "word" : "any"));
    if (isSheet(pasted, kinds)) return this.on.pasteSheet(pasted);
    if (pasted.some((cells) => cells.slice(columns.length - left).some(Boolean))) {
      return this.on.refuse("The cells do not fit to the right of the cursor. Paste them with their headers.");
    }
    this.on.replace("Pasted.", () => {
      if (rows.every(isBlank)) this.on.pasteFirst(pasted);
      pasted.forEach((cells, down) => {
        const row = (rows[top + down] ??= columns.map(() => ""));
        if (isBlank(row) && !isBlank(cells) && columns.includes("type")) row[columns.indexOf("type")] = "xl";
        cells.slice(0, columns.length - left).forEach((text, across) => (row[left + across] = text));
      });
    });
    this.focus(top, left);
  }
}
