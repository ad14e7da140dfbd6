// Opens the book, and moves between the screens.

import { call, desk, refreshBasket, report } from "./api.js";
import { counts, startBasket } from "./basket.js";
import { startBook } from "./book.js";
import { startCarry } from "./carry.js";
import { $, el, fill } from "./dom.js";
import { compact, counted, label, percent, tone, useDisplay } from "./format.js";
import { startHistory } from "./history.js";
import { startQuote } from "./quote.js";
import { keepUp, signIn } from "./session.js";

const SCREENS = ["book", "quote", "basket", "history", "carry"];
const tab = (name) => document.querySelector(`nav a[href="#${name}"]`);

function showScreen() {
  const shown = SCREENS.find((name) => location.hash === `#${name}`) ?? "book";
  for (const name of SCREENS) {
    $(name).hidden = name !== shown;
    if (name === shown) tab(name).setAttribute("aria-current", "page");
    else tab(name).removeAttribute("aria-current");
  }
  scrollTo(0, 0);
}

function showStanding() {
  const { after, deals, shares } = desk.basket;
  const { surplus_employed, excess_surplus, return_on_surplus_employed } = after.measures;
  const counting = [...deals, ...shares].filter(counts);
  const changes = counting.length;
  const uncounted = counting.filter(({ problems, problem }) => problems?.length || problem).length;
  const amount = (value) => `${desk.book.currency} ${compact(value)}`;
  const item = (name, value, kind) => el("div", {}, el("dt", {}, name), el("dd", { class: kind }, value));
  fill(
    $("standing"),
    uncounted > 0 && item("Not counted", counted(uncounted, "change"), "bad"),
    item(label("surplus_employed") + (changes ? ", with the basket" : ""), amount(surplus_employed)),
    excess_surplus != null && item(label("excess_surplus"), amount(excess_surplus), tone(excess_surplus)),
    item("Return", percent(return_on_surplus_employed)),
  );
  fill($("basket-count"), changes > 0 && String(changes)).title = counted(changes, "change");
}

function onKey(event) {
  if (document.querySelector("dialog[open]")) return;
  const typing = event.target.matches("input:not([type=radio]), select");
  if (event.key === "Escape") {
    $("notice").hidden = true;
    if (typing) document.querySelector("nav a[aria-current]").focus();
  }
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const screen = SCREENS[Number(event.key) - 1];
  if (screen && !tab(screen).hidden) {
    event.preventDefault();
    location.hash = screen;
    tab(screen).focus();
  } else if (event.key === "/" && !$("book").hidden) {
    event.preventDefault();
    $("filter").focus();
  }
}

try {
  await signIn();
  desk.book = await call("GET", "book");
  useDisplay(desk.book.display);
  await refreshBasket();
  document.title = `${desk.book.name}: underwriting desk`;
  fill($("name"), desk.book.name);
  desk.addEventListener("basket", showStanding);
  if (!location.hash && [...desk.basket.deals, ...desk.basket.shares].some(({ carried }) => carried && carried.outcome !== "fits")) location.hash = "carry";
  for (const start of [showStanding, startBook, startQuote, startBasket, startHistory, startCarry, showScreen]) start();
  $("opening").hidden = true;
  $("screens").hidden = false;
  addEventListener("hashchange", showScreen);
  addEventListener("keydown", onKey);
  keepUp();
} catch (error) {
  report(error);
}
