// The page's words and figures.

import { h } from "../../core/dom.js";
import { fixed } from "../../core/format.js";

export const words = (name) => String(name).replaceAll("_", " ");
export const heading = (name) => words(name).replace(/^./, (first) => first.toUpperCase());
export const nothing = (text) => h("p", { class: "muted" }, text);

/** A run of seconds needs more decimals than one of an hour. */
export const minutes = (run, time) => fixed(time, run.duration_min < 1 ? 4 : 3);

/** Pairs of a name and a value. Those with no value are left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value != null && value !== false && value !== "");
  return h(
    "dl",
    { class: "facts" },
    given.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/** A heading with its unit. A table of numbers need not state one. */
export const titled = (name, unit, suffix = "") => (unit ? `${name} (${unit}${suffix})` : name);

/** A time with no more decimals than a tenth of `step` calls for. */
export const toStep = (time, step) =>
  Number(time.toFixed(Math.min(12, Math.max(0, Math.ceil(1 - Math.log10(step))))));

/** An archive numbers its own revisions from here. */
export const FIRST_ON_ARCHIVE = 1001;
