// Finds the incidents that have an alert which has not left this site.
import { get } from "./api.js";
import { live } from "./live.js";

const NEWEST = 100;

/** The IDs of those incidents. */
export const undelivered = new Set(/** @type {(string | undefined)[]} */ ([]));

export async function findUndelivered() {
  const others = live.status?.sites.filter(({ id }) => id !== live.status?.id) ?? [];
  // A site that is linked, or that lacks nothing, has them all, and the alerts need not be read.
  const alone = others.length > 0 && others.every(({ linked, lag }) => !linked && lag > 0);
  /** @type {Model.Alert[]} */
  const alerts = (alone && (await get("alerts", { order: "newest", limit: NEWEST })).alerts) || [];
  undelivered.clear();
  for (const alert of alerts) if (alert.undelivered) undelivered.add(alert.incident);
}
