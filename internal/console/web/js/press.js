// Keeps a press from doing more than was meant, and the keyboard's place from being lost, when it changes the page.

/** Longer than the systems' usual limit for a double click, since a double tap is not reported as one. */
const DOUBLE_MS = 700;
const NEAR_PX = 24;

/** @type {MouseEvent | undefined} */
let first;

/**
 * Wraps the handler of a button that gives way to another. The second half of a double click would hit that one.
 * @param {() => unknown} act
 */
export const single = (act) => (/** @type {MouseEvent} */ event) => {
  if (event.detail > 0) first = event;
  return act();
};

/** @param {MouseEvent} event */
function dropSecondHalf(event) {
  if (!first || event.detail === 0) return; // the keyboard clicks with a count of 0
  const near = Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) < NEAR_PX;
  if (event.detail > 1 || (near && event.timeStamp - first.timeStamp < DOUBLE_MS)) {
    event.preventDefault();
    event.stopPropagation();
  } else {
    first = undefined;
  }
}

export function guardPresses() {
  for (const type of ["mousedown", "click"]) {
    addEventListener(type, (event) => dropSecondHalf(/** @type {MouseEvent} */ (event)), { capture: true });
  }
}

/**
 * Draws, and if that took the focused element away, moves the focus to its heir.
 * @param {() => void} draw
 * @param {() => Element | null | undefined} heir never a button that acts, since the key may still be down
 */
export function keepingFocus(draw, heir) {
  const focused = document.activeElement;
  draw();
  if (focused?.isConnected) return;
  const next = heir();
  if (next instanceof HTMLElement) next.focus({ preventScroll: true });
}
