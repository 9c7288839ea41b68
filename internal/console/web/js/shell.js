// The frame around every page: navigation, the site's health, and the banners.
import { approvals } from "./approvals.js";
import { h, patch } from "./dom.js";
import { bytes, capitalised, inWords, moment, plural, siteName } from "./format.js";
import { emit, live, on } from "./live.js";
import { navigation, startNavigation } from "./navigation.js";
import { notices } from "./notices.js";
import { mayWrite, openSettings, session } from "./session.js";
import { soundIsBlocked, soundIsDue, soundIsOn, toggleSound } from "./sound.js";
import { unowned } from "./watch.js";
import { button, icon, state } from "./widgets.js";

const bar = h("div", { class: "bar" });
const banners = h("div", { role: "alert" });
const strips = h("div", { role: "status" });
export const main = h("main");

let section = "";

/** @param {string} name the part of the navigation that the page belongs to */
export function showSection(name) {
  section = name;
  draw();
}

const unownedCount = () => unowned.items.length > 0 && `${unowned.items.length}${unowned.more ? "+" : ""}`;

const silentGauges = () => live.status?.gauges?.silent ?? 0;

const failing = () =>
  [...(live.status?.sources ?? []), ...(live.status?.receivers ?? [])].filter((health) => !health.ok);

/**
 * @param {string} name
 * @param {string} href
 * @param {import("./widgets.js").IconName} picture
 * @param {string | false} [count]
 * @param {string} [meaning] of the count
 */
const tab = (name, href, picture, count, meaning) =>
  h(
    "a",
    { href, "aria-current": section === name && "page", target: !href.startsWith("#") && "_blank" },
    icon(picture),
    name,
    count &&
      h("span", { class: "count", title: `${count} ${meaning}` }, count, h("span", { class: "unseen" }, ` ${meaning}`)),
  );

function onCall() {
  const duty = live.status?.onCall;
  const first = duty?.people?.[0] ?? "nobody";
  const text = duty ? [h("span", {}, "On call: "), h("strong", {}, first)] : "Rota";
  return h("a", { class: "on-call", href: "#/rota", "aria-current": section === "Rota" && "page" }, text);
}

function health() {
  if (live.lost) return state("bad", "No connection");
  if (!live.status) return state("quiet", "Connecting");
  const { primary, sites } = live.status;
  const active = sites.filter((site) => site.state === "active").length;
  if (!primary) return state("bad", "Cut off");
  const noun = h("span", { class: "noun" }, sites.length === 1 ? " site" : " sites");
  return state(active === sites.length ? "good" : "warn", `${active} of ${sites.length}`, noun);
}

/**
 * @param {string} look
 * @param {string} headline
 * @param {string} detail
 */
const banner = (look, headline, detail) =>
  h(
    "div",
    { class: `banner ${look}`, "data-key": look },
    icon("warning"),
    h("p", {}, h("strong", {}, headline), " ", detail),
  );

function currentBanner() {
  if (live.lost) {
    const detail = `What you see is from ${moment(live.heard)}, and new alerts will not appear. The console keeps trying.`;
    return banner("lost", `This browser has lost site ${session.site}.`, detail);
  }
  if (!live.status || live.status.primary) return undefined;
  const reason = live.status.reason ?? "it cannot reach a majority of sites";
  const cause = capitalised(reason.replace(/^site \S+ is cut off from a majority: /, "")); // the headline says that
  const detail = `${cause}. Alerts from other sites may be missing. You can still send alerts and notes, but a select must wait.`;
  return banner("cut-off", `Site ${session.site} is cut off.`, detail);
}

/**
 * @param {string} href
 * @param {string} text
 */
const strip = (href, text) => h("p", { class: "strip" }, icon("warning"), h("a", { href }, text));

function currentStrips() {
  const { warnings, refilling, receivers } = live.status ?? {};
  const silent = receivers?.filter((receiver) => !receiver.ok).map((receiver) => receiver.name) ?? [];
  const others = warnings && warnings.length > 1 ? ` (and ${plural(warnings.length - 1, "more warning")})` : "";
  return [
    soundIsBlocked() &&
      h("p", { class: "strip" }, icon("silent"), "The browser holds back the sound until you click on this page."),
    refilling &&
      strip(
        "#/network",
        `This site is catching up from ${refilling.from}: ${bytes(refilling.bytes)} of ${bytes(refilling.total)}.`,
      ),
    silent.length > 0 && strip("#/sources", `Notifications to ${inWords(silent)} are failing.`),
    warnings?.[0] && section !== "Network" && strip("#/network", `Warning: ${warnings[0]}${others}`),
  ];
}

/** Titles come from the site in the reader's language, so they are read again. */
function showChanges() {
  emit("redraw");
  emit("change");
}

function draw() {
  const troubles = failing().length + silentGauges();
  const sound = soundIsOn() ? "Sound on" : "Sound off";
  patch(
    bar,
    h(
      "a",
      { class: "brand", href: "#/" },
      h("img", { src: "icon.svg", alt: "alertnode" }),
      h("strong", {}, siteName(session.site)),
    ),
    navigation(
      tab("Incidents", "#/", "list", unownedCount(), "without an owner"),
      mayWrite() && tab("Compose", "#/compose", "compose"),
      (session.authority?.approval || approvals.waiting > 0) &&
        tab("Drafts", "#/drafts", "check", approvals.waiting > 0 && String(approvals.waiting), "waiting for approval"),
      (live.status?.gauges || section === "Gauges") &&
        tab("Gauges", "#/gauges", "gauge", silentGauges() > 0 && String(silentGauges()), "silent or out of date"),
      tab("Network", "#/network", "network"),
      tab("Sources", "#/sources", "pulse", troubles > 0 && String(troubles), "failing or silent"),
      tab("Silences", "#/silences", "silent"),
      session.credentials && (session.staff || session.role === "admin") && tab("Staff", "#/staff", "person"),
      tab("Shift", "v1/report?since=12h&format=html", "report"),
      tab("Figures", "#/figures", "bars"),
    ),
    onCall(),
    h("a", { class: "health", href: "#/network" }, health()),
    button([icon(soundIsOn() ? "bell" : "silent"), h("span", {}, sound)], toggleSound, {
      class: soundIsDue() ? "plain sound ringing" : "plain sound",
      "aria-label": sound,
    }),
    button([icon("person"), h("span", {}, session.name)], () => openSettings().then(showChanges), {
      class: "plain operator",
      "aria-label": `Settings for ${session.name}`,
    }),
  );
  patch(banners, currentBanner());
  patch(strips, currentStrips());
  const alarm = live.lost ? "NO CONNECTION · " : live.status?.primary === false ? "CUT OFF · " : "";
  document.title = `${alarm}${unownedCount() ? `(${unownedCount()}) ` : ""}${section} · ${siteName(session.site)} · alertnode`;
}

export function startShell() {
  const skip = button("Skip to the page", () => main.querySelector("h1")?.focus(), { class: "skip" });
  const top = h("header", { class: "top" }, skip, bar, banners);
  document.body.append(top, strips, main, notices);
  // What sticks below the header must know how tall the banners make it.
  new ResizeObserver(() => document.documentElement.style.setProperty("--top", `${top.offsetHeight}px`)).observe(top);
  on("status", draw);
  startNavigation(bar, draw);
}
