// Who is at the desk: signing in and out, the theme, and keeping up with colleagues' changes.

import { call, desk, refreshBasket, Refusal, useToken } from "./api.js";
import { $, el, fill, link } from "./dom.js";
import { remember, remembered } from "./storage.js";

const PAUSE = 1000;

function showTheme() {
  const dark = (remembered("catdfa theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark";
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  $("theme").ariaLabel = $("theme").title = dark ? "Light theme" : "Dark theme";
  $("theme").onclick = () => (remember("catdfa theme", dark ? "light" : "dark"), showTheme());
}

/** Takes any token from the link, and resolves once the server knows who is here. */
export async function signIn() {
  showTheme();
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showTheme);
  const token = new URLSearchParams(location.search).get("token");
  if (token) useToken(token);
  history.replaceState(null, "", `/${location.hash}`);
  for (let tries = 0; !desk.presence; tries++) {
    try {
      desk.presence = await call("GET", "presence");
    } catch (error) {
      if (error.status !== 401) throw error;
      fill($("sign-in-why"), tries ? "That token is wrong, or has been revoked." : error.message).classList.toggle("bad", tries > 0);
      $("opening").hidden = true;
      $("sign-in").hidden = false;
      $("token").select();
      await new Promise((resolve) => ($("sign-in").onsubmit = (event) => (event.preventDefault(), resolve())));
      useToken($("token").value.trim().split("token=").at(-1));
    }
  }
  $("sign-in").hidden = true;
  $("token").value = "";
  const { user, role, signed_in } = desk.presence;
  const signOut = () => (useToken(""), location.reload());
  if (signed_in) fill($("who"), el("b", { title: user }, user), el("span", {}, role), link("Sign out", signOut));
}

/** Asks the server every second whether the journal has moved on, and says so if it does not answer. */
export async function keepUp() {
  try {
    if (!document.hidden) {
      const now = await call("GET", "presence");
      if (now.user !== desk.presence.user || now.role !== desk.presence.role) return location.reload();
      if (now.change !== desk.presence.change) await refreshBasket();
      desk.presence = now;
      if (!$("offline").hidden) desk.dispatchEvent(new Event("back"));
      $("offline").hidden = true;
    }
  } catch (error) {
    if (!(error instanceof Refusal)) console.error(error);
    if ($("offline").hidden || $("offline").firstChild.data !== error.message) {
      fill($("offline"), error.message, error.status > 0 && link("Reload", () => location.reload())).hidden = false;
    }
  }
  setTimeout(keepUp, PAUSE);
}
