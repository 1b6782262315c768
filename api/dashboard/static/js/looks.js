// A look is a task's state as the pages show it. `wording.py` lists them.

import { html, icon, svg } from "./dom.js";

export const LOOKS = new Map(JSON.parse(document.documentElement.dataset.looks));

const MOST_TELLING_FIRST = [
  "failed", "approval", "running", "retrying", "waiting", "submitted",
  "ready", "pending", "cancelled", "dep_failed", "succeeded", "skipped",
];

export const grouped = new Intl.NumberFormat("en").format;

export function lookOf({ state, status, waiting_for }) {
  if (waiting_for === "approval") return "approval";
  return state === "ready" || status === "completed" ? state : status;
}

/** The looks that `tasks` have, each with its count. */
export function tally(tasks) {
  const counts = {};
  for (const { look } of tasks) counts[look] = (counts[look] ?? 0) + 1;
  return new Map([...LOOKS.keys()].filter((look) => counts[look]).map((look) => [look, counts[look]]));
}

export const overallLook = (counts) => MOST_TELLING_FIRST.find((look) => counts.has(look));

export const inWords = (counts) =>
  [...counts].map(([look, count]) => `${grouped(count)} ${LOOKS.get(look).toLowerCase()}`).join(", ");

export const badge = (look) => html("span", { class: `badge ${look}` }, icon(look), LOOKS.get(look));

export function bar(counts, attributes) {
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  // One failure among thousands must still show.
  const weights = [...counts].map(([look, count]) => [look, Math.max(count / total, 0.025)]);
  const whole = weights.reduce((sum, [, weight]) => sum + weight, 0);
  let used = 0;
  const parts = weights.map(([look, weight]) => {
    const [x, width] = [used, (100 * weight) / whole];
    used += width;
    return svg("rect", { class: look, x: `${x}%`, width: `${width}%`, height: "100%" });
  });
  return svg("svg", { class: "bar", "aria-hidden": "true", ...attributes }, parts);
}
