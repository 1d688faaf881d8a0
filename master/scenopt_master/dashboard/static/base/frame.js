// The bar at the top of every page, and the choice between light and dark.

import { h } from "./dom.js";
import { button } from "./widgets.js";

const KEY = "scenopt-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

export function topBar(brand, ...links) {
  const toggle = button(
    "",
    () => {
      const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
      // Choosing what the system prefers goes back to following the system.
      if (theme === preferred()) storage()?.removeItem(KEY);
      else storage()?.setItem(KEY, theme);
      show(theme);
    },
    "quiet",
  );
  const show = (theme) => {
    document.documentElement.dataset.theme = theme;
    toggle.textContent = theme === "dark" ? "Light" : "Dark";
    toggle.ariaLabel = `${toggle.textContent} theme`;
    dispatchEvent(new Event("themechange"));
  };
  system.onchange = () => show(storage()?.getItem(KEY) ?? preferred());
  system.onchange();
  return h("header.top", h("nav", { "aria-label": "Main" }, brand, links, toggle));
}

function preferred() {
  return system.matches ? "dark" : "light";
}

/** A report may be opened in a viewer that forbids storage. */
function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}
