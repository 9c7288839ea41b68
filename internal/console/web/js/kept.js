// Keeps unsent drafts in the browser, each operator's apart, so that they outlive the tab and pass to nobody else.
import { newKey } from "./api.js";
import { session } from "./session.js";
import { saved } from "./storage.js";

/** @import { Values } from "./values.js" */

/** For each operator. The one that was changed longest ago gives way. */
const MAX_KEPT = 20;

/**
 * @typedef {object} Kept
 * @property {string} id under which it is sent, so that it goes out once however often that is tried
 * @property {Values} [values]
 * @property {Values} [undo] what was discarded, or replaced by a template
 * @property {string} [tried] the values, as JSON, of a send whose outcome is not known
 */

/** @param {string} name tells a new alert from each follow-up */
export function keptDraft(name) {
  const store = `drafts.${session.site}.${session.name}`;
  const all = () => saved.get(store, /** @type {[string, Kept][]} */ ([]));
  const others = () => all().filter(([other]) => other !== name);
  /** @type {Kept} */
  let kept = new Map(all()).get(name) ?? { id: newKey() };
  return {
    get: () => kept,
    /** @param {Partial<Kept>} change */
    set(change) {
      kept = { ...kept, ...change };
      saved.set(store, [...others(), [name, kept]].slice(-MAX_KEPT));
    },
    forget() {
      // The operator may have begun another draft by the time that a slow send is answered.
      if (new Map(all()).get(name)?.id === kept.id) saved.set(store, others());
      kept = { id: newKey() };
    },
  };
}
