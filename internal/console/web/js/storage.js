// Remembers small values in the browser. Where storage is refused or full, they last until the page is left.

/** @param {() => Storage} backing */
function store(backing) {
  /** @type {Map<string, unknown>} */
  const unsaved = new Map();
  return {
    /**
     * @template T
     * @param {string} name
     * @param {T} fallback
     * @returns {T}
     */
    get(name, fallback) {
      try {
        return unsaved.get(name) ?? JSON.parse(backing().getItem(`alertnode.${name}`) ?? "null") ?? fallback;
      } catch {
        return fallback;
      }
    },
    /**
     * @param {string} name
     * @param {unknown} value undefined forgets it
     */
    set(name, value) {
      unsaved.delete(name);
      try {
        if (value === undefined) backing().removeItem(`alertnode.${name}`);
        else backing().setItem(`alertnode.${name}`, JSON.stringify(value));
      } catch {
        unsaved.set(name, value);
      }
    },
  };
}

/** Shared by this browser's tabs, for good. */
export const saved = store(() => localStorage);

/** For this tab alone, across reloads. */
export const inTab = store(() => sessionStorage);
