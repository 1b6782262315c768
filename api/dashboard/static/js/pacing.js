export const pause = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

export async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/** Runs `work` at once, and then for all the calls made meanwhile together. Slow work earns a longer rest. */
export function paced(work, restMillis) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        const began = performance.now();
        await work();
        await pause(Math.max(restMillis, Math.min(2 * (performance.now() - began), 10 * restMillis)));
      }
    } finally {
      busy = false;
    }
  };
}

export function debounced(work, millis) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, millis);
  };
}
