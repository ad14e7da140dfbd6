// A quote's figures: a row for each layer, and the effect on each constraint.

import { desk } from "./api.js";
import { $, el, fill, list, table } from "./dom.js";
import { compact, label, moneyFor, percent, tone, warnings } from "./format.js";
import { verdictWord } from "./verdict.js";

const withError = (text, error) => [text, error && el("span", { class: "error" }, ` \u00b1${error}`)];

/** Returns the price table's columns, by the heading of their group. */
function groupsFor(prices, retro) {
  // Surplus does not choose the unit: under a zone limit it can be so large as to round a loss away.
  const money = moneyFor(desk.book.currency, prices.flatMap((row) => [row.premium, row.expected_loss]));
  const amount = (key, head = label(key)) => ({ head, cell: (row) => (row[key] == null ? "" : money(row[key])) });
  const estimate = (key, kind) => ({
    head: label(key),
    class: kind,
    cell: (row) => row[key] != null && withError(money(row[key]), row[`${key}_se`] != null && money(row[`${key}_se`])),
  });
  const own = (head, text, kind) => ({ head, class: kind, cell: (row) => row.type && text(row) });
  const premium = (key, head) => own(head, (row) => compact(row[key], 3));
  const target = (row) => withError(compact(row.target_premium), row.target_premium_se != null && compact(row.target_premium_se, 2));
  const currencies = [...new Set(prices.map((row) => row.currency).filter(Boolean))];
  const renewal = prices.some((row) => row.renewal_value_added != null);
  return {
    [`Alone (${money.unit}, at the share)`]: [
      amount("standalone_loss", retro ? label("expected_recovery", "retrocession") : label("standalone_loss")),
      amount("loss_sd"),
      own(label("attachment_probability"), (row) => percent(row.attachment_probability)),
      own(label("exhaustion_probability"), (row) => percent(row.exhaustion_probability)),
    ],
    [`In this book (${money.unit}, at the share)`]: [
      amount("premium"),
      amount("expected_profit"),
      estimate("marginal_surplus"),
      { head: retro ? "Cost" : "Return", cell: (row) => percent(row.shown_return) },
      estimate("value_added", (row) => `key ${tone(row.value_added)}`),
      renewal && { ...amount("renewal_value_added", "vs expiring"), title: "Value added, less that of the expiring terms" },
      { head: label("verdict"), cell: verdictWord },
    ],
    ...Object.fromEntries(
      ["entity", "reinsurer"].filter((role) => prices.some((row) => row[role])).map((role) => [
        `In its ${role} (${money.unit})`,
        [
          { head: "", text: true, cell: (row) => row[role] },
          amount(`${role}_marginal_surplus`, label("marginal_surplus")),
          amount(`${role}_value_added`, label("value_added")),
          premium(`${role}_target_premium`, "Target for 100%"),
        ],
      ]),
    ),
    [`Premium for 100% (${currencies.length > 1 ? "each in its currency" : currencies[0]})`]: [
      currencies.length > 1 && own("", (row) => row.currency),
      premium("pure_premium", "Pure"),
      premium("technical_premium", "Technical"),
      premium("break_even_premium", "Break-even"),
      own("Target", target, "key"),
      own("Target ROL", (row) => percent(row.target_rate_on_line)),
      { ...own("Sustainable", (row) => compact(row.sustainable_premium)), title: "The target once retrocession is priced for the change" },
      own("Quoted", (row) => (row.rate_on_line == null ? compact(row.quoted_premium) : percent(row.rate_on_line))),
    ],
  };
}

function priceTable(prices, retro, choose) {
  const groups = Object.entries(groupsFor(prices, retro)).map(([head, own]) => [head, own.filter(Boolean)]);
  const name = { head: "Layer", text: true, class: "name", cell: (row) => (row.type ? row.contract_id : "All together") };
  const columns = groups.flatMap(([, [first, ...others]]) => [{ ...first, class: "first" }, ...others]);
  const drawn = table([name, ...columns], prices, (row, index) =>
    row.type ? { onclick: () => choose(index) } : { class: "total" },
  );
  const heads = groups.map(([head, own]) => el("th", { class: "group first", colspan: own.length, scope: "colgroup" }, head));
  drawn.tHead.prepend(el("tr", {}, el("th", { class: "group" }), heads));
  return drawn;
}

function effectTable(rows) {
  if (!rows.length) return el("p", { class: "note" }, "These covers overlap, so each is priced alone. Keep one to pencil it.");
  const money = moneyFor(desk.book.currency, rows.map((row) => row.required_now));
  const largest = Math.max(...rows.filter((row) => !row.entity).map((row) => row.required_after));
  const marginal = "The smoothed change, which is steadier. For a renewal it is from the book without the expiring terms.";
  return table(
    [
      { head: `${label("surplus_employed")} (${money.unit})`, text: true, cell: (row) => row.constraint },
      { head: "Now", cell: (row) => money(row.required_now) },
      { head: "After", cell: (row) => money(row.required_after) },
      rows[0].headroom_after != null && { head: label("excess_surplus"), class: (row) => tone(row.headroom_after), cell: (row) => money(row.headroom_after) },
      { head: "Marginal", title: marginal, cell: (row) => money(row.marginal_surplus, true, 1) },
    ],
    rows,
    (row) => ({ class: row.required_after === largest && "marked" }),
  );
}

function legend({ prices }, retro) {
  return [
    `Each layer is priced for one whole term. The target is ${retro ? "the most to pay" : "the least to accept"}: at it, value added is 0. The sustainable premium is the target once retrocession is priced for the change.`,
    `\u00b1 is one standard error. Unclear means within ${desk.book.display.noise_errors} of them, which is the chart's band. Marginal surplus is smoothed, so it is not exactly After less Now.`,
    prices.some((row) => row.replaces) && "A renewal's figures are against the book without the expiring terms.",
  ].filter(Boolean).join(" ");
}

export function showFigures(quote, retro, choose) {
  fill($("prices"), priceTable(quote.prices, retro, choose));
  fill($("effect-title"), quote.prices.length > 1 ? "All together: effect on each constraint" : "Effect on each constraint");
  fill($("effect"), effectTable(quote.constraints));
  fill($("legend"), legend(quote, retro));
  list($("quote-warnings"), warnings(quote));
}

export function markChosen(layer) {
  $("prices").querySelectorAll("tbody tr").forEach((row, index) => row.classList.toggle("chosen", index === layer));
}
