// Puts times, amounts and names into words.

export const SEVERITIES = ["Extreme", "Severe", "Moderate", "Minor", "Unknown"];

const CLOCK = /** @type {const} */ ({ hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" });
const timeOnly = new Intl.DateTimeFormat("en-GB", CLOCK);
const withDay = new Intl.DateTimeFormat("en-GB", { ...CLOCK, second: undefined, day: "numeric", month: "short" });
const withYear = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
const inFull = new Intl.DateTimeFormat("en-GB", { dateStyle: "full", timeStyle: "long" });
const grouped = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 15 });

/**
 * A time in the browser's zone, with as much of the date as differs from today's.
 * @param {string | number} time
 */
export function moment(time) {
  const [then, now] = [new Date(time), new Date()];
  if (Number.isNaN(then.getTime())) return String(time);
  if (then.toDateString() === now.toDateString()) return timeOnly.format(then);
  return (then.getFullYear() === now.getFullYear() ? withDay : withYear).format(then);
}

/** @param {string} time */
export const fullMoment = (time) => (Number.isNaN(Date.parse(time)) ? time : inFull.format(new Date(time)));

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

/** @param {string} time */
export function ago(time) {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  if (Math.abs(seconds) < 60) return "just now";
  return seconds > 0 ? `${duration(seconds)} ago` : `in ${duration(-seconds)}`;
}

/** @param {number} value */
export const number = (value) => grouped.format(value);

/**
 * @param {number} count
 * @param {string} noun
 */
export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${Number((count / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {string[]} names */
export const inWords = (names) => new Intl.ListFormat("en-GB").format(names);

/**
 * A bare number would read as a count or a time.
 * @param {string} id
 */
export const siteName = (id) => (/^\d+$/.test(id) ? `site ${id}` : id);

/** @param {{by?: string, site: string}} owner */
export const ownerName = (owner) => `${owner.by} at ${siteName(owner.site)}`;

/** @param {string} word */
export const capitalised = (word) => word.charAt(0).toUpperCase() + word.slice(1);

/** @param {{id: string, title: string}} incident */
export const titleOf = (incident) => incident.title || `Incident ${incident.id}`;

/** @param {unknown} error */
export const causeOf = (error) => capitalised(error instanceof Error ? error.message : String(error));

/** The site ends a notification's summary with the name of its event, which for these makes no sentence. */
const NEWS = new Map(
  Object.entries({
    added: "has a new warning",
    worse: "got worse",
    displaced: "was lost by its owner",
    taken: "was taken",
    handed: "was handed over",
    unowned: "still has no owner",
    orphaned: "has an owner who is out of contact",
  }),
);

/** @param {Model.Entry} entry */
export const summaryOf = ({ kind, summary }) =>
  kind === "notification" ? summary.replace(/\w+$/, (event) => NEWS.get(event) ?? event) : summary;
