// The daemon's status, kept current, and the banner that says when it is not.
// It is polled: a browser allows six connections to a host, so six tabs with streams would hang.

import { get } from "./api.js";
import { fill } from "./dom.js";
import { duration } from "./format.js";
import { poll } from "./poll.js";

const STALE_AFTER_MS = 4000;
const listeners = new Set();
let latest;
// By the wall clock, which goes on while a phone or a laptop sleeps.
let heardAt = Date.now();
let askNow = () => {};

/** Call `listener` with each status, and at once with the latest, until `signal` aborts. */
export function onStatus(listener, signal) {
  if (signal.aborted) return;
  listeners.add(listener);
  signal.addEventListener("abort", () => listeners.delete(listener));
  if (latest) listener(latest);
}

/** Whether this is a collector's dashboard, as far as is known yet. */
export const isCollector = () => Boolean(latest?.controllers);

/** After a command, so that its effect shows at once. */
export const refreshStatus = () => askNow();

export function startStatus() {
  const ask = async (options) => hear(await get("/status", {}, options));
  askNow = poll(ask, 1000, new AbortController().signal);
  setInterval(showAge, 1000);
  document.addEventListener("visibilitychange", askNow);
}

function hear(status) {
  latest = status;
  heardAt = Date.now();
  showAge();
  fill(document.getElementById("controller"), status.id);
  const count = Object.keys(status.alarms).filter((name) => !status.acknowledged[name]).length;
  const alarms = fill(document.getElementById("alarms"), `${count} alarm${count > 1 ? "s" : ""}`);
  alarms.hidden = count === 0;
  document.title = `${count ? "⚠ " : ""}chromd ${status.id}`;
  for (const listener of listeners) listener(status);
}

function showAge() {
  const ageMs = Date.now() - heardAt;
  const isStale = ageMs > STALE_AFTER_MS;
  const banner = document.getElementById("stale");
  document.body.classList.toggle("stale", isStale);
  banner.hidden = !isStale;
  if (!isStale) return;
  const age = duration(ageMs / 60_000);
  fill(banner, `No contact with the daemon for ${age}. What you see is out of date.`);
}
