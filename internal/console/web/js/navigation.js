// The header's tabs. Those that have no room go into a menu.
import { h } from "./dom.js";
import { icon } from "./widgets.js";

const wide = matchMedia("(min-width: 80rem)");

/**
 * @param {HTMLElement[]} tabs
 * @returns {HTMLElement} a menu that shows from outside what its tabs would show
 */
function more(tabs) {
  const current = tabs.some((tab) => tab.hasAttribute("aria-current"));
  const calls = tabs.some((tab) => tab.querySelector(".count"));
  const mark = calls && h("span", { class: "count" }, "!", h("span", { class: "unseen" }, " needs attention"));
  return h(
    "details",
    {},
    h("summary", { "aria-current": current && "true" }, icon("more"), "More", mark),
    h("div", {}, tabs),
  );
}

/** @param {(HTMLElement | false | undefined)[]} offered the most needed first */
export function navigation(...offered) {
  const tabs = offered.filter((tab) => tab instanceof HTMLElement);
  const room = wide.matches ? 7 : 5;
  const shown = tabs.length > room ? [tabs.slice(0, room - 1), more(tabs.slice(room - 1))] : tabs;
  return h("nav", { "aria-label": "Pages" }, shown);
}

/**
 * @param {HTMLElement} bar holds the navigation
 * @param {() => void} draw
 */
export function startNavigation(bar, draw) {
  wide.addEventListener("change", draw);
  const openMenu = () => bar.querySelector("details[open]");
  document.addEventListener("click", ({ target }) => {
    if (!(target instanceof Element && bar.contains(target.closest("summary")))) openMenu()?.removeAttribute("open");
  });
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    openMenu()?.querySelector("summary")?.focus();
    openMenu()?.removeAttribute("open");
  });
}
