// Downloads CSV. The browser saves the site's answer as it comes, and marks a broken one as failed.
import { queryString } from "./api.js";
import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { languages } from "./language.js";
import { button, choice, field, quiet } from "./widgets.js";

/** @typedef {{noun: string, label: string, query: import("./api.js").Query}} Sheet */

const SEPARATORS = [
  ["comma", "Commas, and numbers like 1.5"],
  ["semicolon", "Semicolons, and numbers like 1,5"],
];

/** Where the decimal mark is a comma, spreadsheets expect semicolons between cells. */
let separator = (1.5).toLocaleString(navigator.language).includes(",") ? "semicolon" : "comma";

/**
 * @param {() => Sheet[]} offer what can be exported, as the page stands when the button is pressed
 */
export const exportButton = (offer) =>
  button("Export…", () => {
    const sheets = offer();
    const options = sheets.map(({ label }, i) => [String(i), label]);
    ask({
      title: "Export to a spreadsheet",
      action: "Download CSV",
      body: [
        field("What", choice({ name: "sheet" }, options)),
        field("Your spreadsheet expects", choice({ name: "separator" }, SEPARATORS, separator)),
        quiet("The file has every row, however many this page shows. Its times are in UTC."),
      ],
      submit(values) {
        const { noun, query } = sheets[Number(values.sheet)];
        separator = values.separator;
        h("a", { href: `v1/${noun}.csv${queryString({ ...query, separator })}`, download: "" }).click();
      },
    });
  });

/**
 * @param {Record<string, string>} form the values of the list's filters
 * @returns {Sheet[]}
 */
export function listSheets({ view, ...filters }) {
  const state = ["active", "ended", "closed"].includes(view) ? view : "";
  const query = { ...filters, state, owned: view === "mine" || undefined };
  const matching = Object.values(filters).some(Boolean) ? " that match the filters" : "";
  const which = `${view === "mine" ? "everyone's owned" : state || "all"} incidents${matching}`;
  // Only an incident is owned, ended or closed.
  const alertState = state === "active" ? state : "";
  return [
    { noun: "incidents", label: `The list of ${which}`, query: { ...query, lang: languages().join() } },
    { noun: "timelines", label: `The timelines of ${which}`, query },
    {
      noun: "alerts",
      label: `The list of ${alertState || "all"} alerts${matching}`,
      query: { ...filters, state: alertState },
    },
  ];
}
