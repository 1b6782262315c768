// What every page does.

import { perform, toast } from "./actions.js";
import { send } from "./api.js";
import { keepPolling, refresh } from "./live.js";
import { debounced } from "./pacing.js";
import { writeTimes } from "./time.js";

function switchTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const chosen = (dataset.theme || system) === "dark" ? "light" : "dark";
  // Back at the system's own, it follows the system again. The server reads the cookie, so no page flashes.
  dataset.theme = chosen === system ? "" : chosen;
  document.cookie = `skirret_theme=${dataset.theme}; path=/; max-age=31536000; samesite=lax`;
}

async function signOut() {
  try {
    await send("DELETE", "/api/v1/session");
  } catch (error) {
    if (error.status !== 401) return toast("failed", error.message);
  }
  location.assign("/");
}

function applyFilters(form) {
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  history.replaceState(null, "", query.size ? `?${query}` : location.pathname);
  refresh();
}

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu === except;
}

document.getElementById("theme")?.addEventListener("click", switchTheme);
document.getElementById("sign-out")?.addEventListener("click", signOut);
document.addEventListener("click", ({ target }) => closeMenus(target.closest("summary")?.parentElement));
document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());
document.addEventListener("submit", (event) => {
  if (!event.target.matches(".action")) return;
  event.preventDefault();
  perform(event.target);
});

const filters = document.querySelector("[data-filters]");
filters?.addEventListener("input", debounced(() => applyFilters(filters), 200));

writeTimes(document);
setInterval(() => document.hidden || writeTimes(document), 1000);
if (document.querySelector("[data-live]")) keepPolling();
