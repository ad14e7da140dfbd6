// What a quote comes to: a verdict that minds the company's capital, and the layer beside its alternatives.

import { desk } from "./api.js";
import { $, el, fill, table } from "./dom.js";
import { compact, label, layer, moneyFor, percent, share, tone } from "./format.js";

/** Returns a row's verdict as a badge. A broken constraint or a doubtful cell is never shown as a plain yes. */
export function verdictWord({ verdict, breaks, doubted }) {
  if (doubted) return el("span", { class: "verdict-word check", title: "A cell may not be read as you meant" }, "check");
  if (breaks) return el("span", { class: "verdict-word no", title: `Short of surplus for: ${breaks}` }, `${verdict}, breach`);
  return el("span", { class: `verdict-word ${verdict}` }, verdict);
}

/** Says what the whole deal comes to, and returns the findings that this makes needless. */
export function showVerdict({ prices, constraints, findings }, retro) {
  $("verdict").hidden = !constraints.length;
  if (!constraints.length) return [];
  const whole = prices.at(-1);
  const amount = (value) => `${desk.book.currency} ${compact(Math.abs(value), 3)}`;
  const own = constraints.filter((row) => !row.entity); // a group's, without its entities'
  const [now, after] = ["required_now", "required_after"].map((key) => Math.max(...own.map((row) => row[key])));
  const held = constraints[0].headroom_after != null;
  const headroom = Math.min(...own.map((row) => row.headroom_after));
  const adds = (value) => `${value < 0 ? "loses" : "adds"} ${amount(value)}`;
  const leaving = (left) => (left == null ? "." : `, leaving ${left < 0 ? "a shortfall" : "headroom"} of ${amount(left)}.`);
  const parties = ["entity", "reinsurer"].filter((role) => whole[`${role}_value_added`] != null);
  const broken = constraints.find((row) => row.constraint === whole.breaks);
  const doing = retro ? "buying" : "writing";
  const worth = { yes: `Worth ${doing}`, no: `Not worth ${doing}`, unclear: "Too close to call" }[whole.verdict];
  const breach = broken && `${whole.verdict === "yes" ? ", but" : ", and"} it ${broken.headroom_after + broken.required_after - broken.required_now < 0 ? "deepens a breach of" : "breaks"} a capital constraint`;
  const move = Math.abs(after - now) <= 1e-9 * now ? "does not move" : `${after > now ? "rises" : "falls"} by ${amount(after - now)}`;
  const against = whole.renewal_value_added;
  const isPassing = whole.verdict === "yes" && whole.sustainable_value_added < 0;
  const leaning = isPassing ? findings.filter(({ code }) => code === "fixed_price_cover") : [];
  $("verdict").className = `verdict ${whole.doubted ? "check" : broken || whole.verdict === "no" ? "bad" : whole.verdict === "yes" ? "good" : ""}`;
  fill(
    $("verdict"),
    el("b", {}, whole.doubted ? "Check the marked cells first." : `${worth}${breach || ""}.`),
    ` ${own.length < constraints.length ? "In the group, it" : "It"} ${adds(whole.value_added)} of value`,
    against != null && Math.abs(against) > 1e-6 * Math.abs(whole.premium) && `, and is ${amount(against)} ${against < 0 ? "worse" : "better"} than expiring`,
    `. ${label("surplus_employed")} ${move}`,
    broken ? `; the surplus held is ${amount(broken.headroom_after)} short for: ${broken.constraint}.` : leaving(held ? headroom : null),
    parties.map((role) => ` In ${whole[role]}, it ${adds(whole[`${role}_value_added`])}${leaving(whole[`${role}_headroom`])}`).join(""),
    leaning.length > 0 && el("div", { class: "caution" }, `That holds only while retrocession keeps its price: once that renews at today's multiples, the deal loses ${amount(whole.sustainable_value_added)}. See each layer's sustainable premium.`),
  );
  return leaning;
}

export function showAlternatives({ expiring, quoted, less_premium }) {
  const cases = [["Expiring", expiring], ["Quoted", quoted], ["10% less premium", less_premium]].filter(([, row]) => row);
  const money = moneyFor(desk.book.currency, cases.flatMap(([, row]) => [row.premium, row.expected_loss]));
  const own = (text) => (row) => (row.type ? text(row) : "several");
  const price = (row) => compact(row.quoted_premium) + (row.rate_on_line == null ? "" : ` (${percent(row.rate_on_line)})`);
  const lines = [
    ["Layer", own(layer)],
    ["Share", own((row) => share(row.share))],
    ["Premium for 100% (ROL)", own(price)],
    ...["expected_profit", "marginal_surplus"].map((key) => [`${label(key)} (${money.unit})`, (row) => money(row[key])]),
    [`${label("value_added")} (${money.unit})`, (row) => el("b", { class: tone(row.value_added) }, money(row.value_added))],
    [label("verdict"), (row) => verdictWord({ ...row, doubted: row !== expiring && $("verdict").matches(".check") })],
  ];
  const columns = cases.map(([head, row]) => ({ head, cell: ([, text]) => text(row) }));
  fill($("beside-title"), `${quoted.contract_id}: ${expiring ? "beside expiring, and " : ""}at a lower price`);
  fill($("beside"), table([{ head: "", text: true, cell: ([name]) => name }, ...columns], lines));
}
