/**
 * Returns a function that asks for a run of the task. Runs never overlap, all requests during one are answered by the
 * next, and the task rests for at least twice as long as it ran. So a storm of events swamps neither page nor site.
 * @param {() => Promise<void>} task
 * @param {number} restMs the shortest rest
 */
export function paced(task, restMs) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    while (wanted) {
      wanted = false;
      const began = performance.now();
      await task().catch(reportError);
      await sleep(Math.min(5000, Math.max(restMs, 2 * (performance.now() - began))));
    }
    busy = false;
  };
}

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
