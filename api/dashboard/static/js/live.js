// Keeps a page current: fetches it again, and takes over the parts marked `data-live`.

import { request } from "./api.js";
import { morph, parse } from "./dom.js";
import { paced, pause, untilVisible } from "./pacing.js";
import { writeTimes } from "./time.js";

const POLL_MILLIS = 2000;
const PATIENCE_MILLIS = 30_000;

const broken = new Set();
let asked = 0;
let shown = 0;

/** Shows that the connection is lost for as long as any `source` has an error. */
export function reportConnection(source, error) {
  // The page for this address then asks to sign in, or tells what is wrong.
  if ([401, 403, 404].includes(error?.status)) return location.reload();
  if (error) broken.add(source);
  else broken.delete(source);
  document.getElementById("connection").hidden = broken.size === 0;
}

export async function refresh() {
  const [number, address] = [++asked, location.href];
  let fresh;
  try {
    fresh = parse(await (await request(address, { signal: AbortSignal.timeout(PATIENCE_MILLIS) })).text());
  } catch (error) {
    return reportConnection("page", error);
  }
  reportConnection("page", null);
  if (number < shown || address !== location.href) return;
  shown = number;
  writeTimes(fresh);
  document.title = fresh.title;
  for (const part of document.querySelectorAll("[data-live]")) {
    const successor = fresh.getElementById(part.id);
    if (successor) morph(part, successor);
  }
  document.dispatchEvent(new Event("refreshed"));
}

export const refreshSoon = paced(refresh, 400);

export async function keepPolling() {
  for (;;) {
    await pause(POLL_MILLIS);
    await untilVisible();
    if (broken.has("page") || !document.querySelector("[data-settled]")) refreshSoon();
  }
}
