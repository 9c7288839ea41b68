// Starts the console, and shows the page that the address names.
import { ApiError } from "./api.js";
import { startApprovals } from "./approvals.js";
import { resumeClaims } from "./claims.js";
import { composePage } from "./compose.js";
import { h, patch } from "./dom.js";
import { draftPage, draftsPage } from "./drafts.js";
import { figuresPage } from "./figures.js";
import { causeOf } from "./format.js";
import { gaugesPage } from "./gauges.js";
import { startHanded } from "./handed.js";
import { incidentPage } from "./incident.js";
import { listPage } from "./list.js";
import { follow, following, live, on } from "./live.js";
import { networkPage } from "./network.js";
import { startNotices } from "./notices.js";
import { paced } from "./pace.js";
import { guardPresses } from "./press.js";
import { rotaPage } from "./rota.js";
import { applyTheme, session, signIn } from "./session.js";
import { main, showSection, startShell } from "./shell.js";
import { silencesPage } from "./silences.js";
import { startSound } from "./sound.js";
import { sourcesPage } from "./sources.js";
import { staffPage } from "./staff.js";
import { startWatch } from "./watch.js";

const REST_MS = 300;

/**
 * @param {AbortSignal} left fires when the page is left
 * @returns {[string, Page]} the section and the page
 */
function route(left) {
  const [path, query] = location.hash.split("?");
  const [, name, id] = path.split("/");
  const parameters = new URLSearchParams(query);
  if (name === "incidents" && id) return ["Incidents", incidentPage(id, left)];
  if (name === "compose") return ["Compose", composePage(parameters, left)];
  if (name === "drafts") return ["Drafts", id ? draftPage(id, left) : draftsPage()];
  if (name === "figures") return ["Figures", figuresPage(parameters, left)];
  if (name === "gauges") return ["Gauges", gaugesPage(parameters, left)];
  if (name === "network") return ["Network", networkPage(left)];
  if (name === "rota") return ["Rota", rotaPage()];
  if (name === "silences") return ["Silences", silencesPage()];
  if (name === "staff") return ["Staff", staffPage()];
  if (name === "invitation") location.reload(); // signIn takes it
  if (name === "sources") return ["Sources", sourcesPage(left)];
  return ["Incidents", listPage(parameters, left)];
}

let visit = new AbortController();

function show() {
  visit.abort();
  visit = new AbortController();
  const left = visit.signal;
  const [section, page] = route(left);
  const problem = h("p", { class: "problem", role: "alert" });
  main.replaceChildren(problem, page.element);
  showSection(section);
  scrollTo(0, 0);
  main.querySelector("h1")?.focus({ preventScroll: true });

  const refresh = paced(async () => {
    if (left.aborted || !following()) return;
    try {
      await page.refresh();
      patch(problem);
    } catch (error) {
      patch(problem, !live.lost && `This page could not be brought up to date. ${causeOf(error)}.`);
      if (!(error instanceof ApiError)) throw error;
    }
  }, REST_MS);
  const timer = setInterval(refresh, page.every);
  left.addEventListener("abort", () => clearInterval(timer));
  on("change", refresh, left);
  refresh();
}

applyTheme();
await signIn();
// A link to a report leads here if it needs a sign-in.
const report = new URLSearchParams(location.search).get("report");
if (report !== null) location.replace(`v1/report?${report}`);
startShell();
startNotices(`${session.site}.${session.name}`);
guardPresses();
startWatch();
startHanded();
startApprovals();
startSound();
resumeClaims();
addEventListener("hashchange", show);
show();
follow();

// Loading afresh leaves nothing of the last session behind the sign-in dialog.
on("signed-out", () => {
  document.body.replaceChildren();
  location.reload();
});
