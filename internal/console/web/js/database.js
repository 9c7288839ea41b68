// The copies of the replicated database.
import { h } from "./dom.js";
import { bytes, capitalised, plural } from "./format.js";
import { card, quiet, state, table } from "./widgets.js";

/** @type {Record<string, import("./widgets.js").Tone>} */
const TONES = { ready: "good", copying: "warn", stopped: "bad" };

/** @param {Model.Database} database */
function detail({ copying, lag, cause, copyFailure }) {
  return [
    copying && `From site ${copying.from}: ${bytes(copying.bytes)} of about ${bytes(copying.total)}`,
    lag > 0 && `${plural(lag, "transaction")} behind`,
    cause && capitalised(cause),
    copyFailure && `The last copy changed nothing: ${copyFailure}`,
  ]
    .filter(Boolean)
    .join(". ");
}

/** @param {Model.Status} status */
export function databaseCard({ id, database }) {
  if (!database) return undefined;
  const copies = [{ site: id, state: database.state, cause: detail(database) }, ...(database.others ?? [])];
  const rows = copies
    .sort((a, b) => a.site.localeCompare(b.site))
    .map((copy) => ({
      key: copy.site,
      cells: [
        [copy.site, copy.site === id && h("small", {}, "this site")],
        state(TONES[copy.state] ?? "quiet", capitalised(copy.state)),
        capitalised(copy.cause ?? ""),
      ],
    }));
  return card(
    "Database",
    table(["Site", "Copy", "Detail"], rows),
    quiet(`Clients connect to ${database.listen}. Another site’s copy is shown as that site last told of it.`),
  );
}
