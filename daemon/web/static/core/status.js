// The daemon's status, kept current, and the banner that says when it is not.

import { get, url } from "./api.js";
import { fill } from "./dom.js";

const STALE_AFTER_MS = 4000;
const listeners = new Set();
let latest;
let heardAt = performance.now();

/** Call `listener` with each status, and at once with the latest, until `signal` aborts. */
export function onStatus(listener, signal) {
  listeners.add(listener);
  signal.addEventListener("abort", () => listeners.delete(listener));
  if (latest) listener(latest);
}

export function startStatus() {
  let source = connect();
  let isRetrying = false;
  setInterval(async () => {
    const ageMs = performance.now() - heardAt;
    showStale(ageMs > STALE_AFTER_MS ? ageMs : 0);
    if (isRetrying || (ageMs <= STALE_AFTER_MS && source.readyState !== EventSource.CLOSED)) return;
    // A stream can die unseen, and cannot say why it was refused. A plain request can.
    isRetrying = true;
    source.close();
    await get("/status").then(hear, () => {});
    source = connect();
    isRetrying = false;
  }, 1000);
}

function connect() {
  const source = new EventSource(url("/stream"));
  source.onmessage = (event) => hear(JSON.parse(event.data));
  return source;
}

function hear(status) {
  latest = status;
  heardAt = performance.now();
  showStale(0);
  fill(document.getElementById("controller"), status.id);
  for (const listener of listeners) listener(status);
}

function showStale(ageMs) {
  const banner = document.getElementById("stale");
  document.body.classList.toggle("stale", ageMs > 0);
  banner.hidden = ageMs === 0;
  if (ageMs)
    fill(
      banner,
      `No contact with the daemon for ${Math.round(ageMs / 1000)} s. What you see is out of date.`,
    );
}
