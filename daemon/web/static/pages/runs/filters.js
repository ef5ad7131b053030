// Filters that live in the address, so that a search can be bookmarked and sent on.

import { get } from "../../core/api.js";
import { field, h } from "../../core/dom.js";
import { onStatus } from "../../core/status.js";

const TYPING_PAUSE_MS = 250;
export const SAMPLE_TYPES = [["", "All"], "sample", "standard", ["qc", "QC"], "blank"];

/** A labelled select. An option is a value, or a value and its label. */
export function choice(label, name, options, query) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const chosen = query.get(name);
  if (chosen && !pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
  const items = pairs.map(([value, text]) =>
    h("option", { value, selected: value === chosen }, text),
  );
  return field(label, h("select", { name, "aria-label": label }, items));
}

export function entry(label, name, type, query, attributes = {}) {
  const value = query.get(name);
  return field(label, h("input", { name, type, value, maxlength: 256, ...attributes }));
}

/** Put values in the address without showing the page anew. */
export function remember(page, values) {
  const query = new URLSearchParams(Object.entries(values).filter(([, value]) => value));
  history.replaceState(null, "", `#/${page}${query.size ? `?${query}` : ""}`);
}

export const valuesOf = (form) => Object.fromEntries(new FormData(form));

/** A form that calls `changed` soon after any of its controls changes. */
export function filterForm(controls, changed, signal) {
  let timer;
  const soon = (event) => {
    event.preventDefault();
    clearTimeout(timer);
    const isTyping = event.type === "input" && event.target.tagName === "INPUT";
    timer = setTimeout(() => changed(event.target.name), isTyping ? TYPING_PAUSE_MS : 0);
  };
  signal.addEventListener("abort", () => clearTimeout(timer));
  return h("form", { class: "filters", role: "search", oninput: soon, onsubmit: soon }, controls);
}

/** The API's times for the viewer's days `from` and `to`, both included. */
export function span({ from, to }) {
  const midnight = (day, later) => {
    const moment = new Date(`${day}T00:00`);
    moment.setDate(moment.getDate() + later);
    return Number.isNaN(moment.getTime()) ? null : moment.toISOString();
  };
  return { since: from && midnight(from, 0), until: to && midnight(to, 1) };
}

/** This daemon's id, and the instruments and controllers that it runs or has runs of. */
export async function sources(signal) {
  const [recorded, status] = await Promise.all([
    get("/recorded-instruments", {}, { signal }),
    new Promise((resolve) => onStatus(resolve, signal)),
  ]);
  const distinct = (names) => [...new Set(names)].sort();
  return {
    id: status.id,
    recorded,
    instruments: distinct([...recorded, ...status.instruments].map((each) => each.name)),
    controllers: distinct(recorded.map((each) => each.controller)),
  };
}
