// The table of runs.

import { badge, h, table } from "../../core/dom.js";
import { figure, fixed, when } from "../../core/format.js";
import { runAddress } from "./following.js";

const MOST_AMOUNTS = 4;
const count = (number, word) => `${number} ${word}${number === 1 ? "" : "s"}`;

/** `ticked` is the set of chosen ids, and `tick(id, isOn)` changes it. */
export function runTable(runs, { ownId, ticked, tick }) {
  const box = (run) =>
    h("input", {
      type: "checkbox",
      "aria-label": `Overlay ${run.id}`,
      "data-key": `tick ${run.id}`,
      checked: ticked.has(run.id),
      onchange: (event) => tick(run.id, event.target.checked),
    });
  const source = (run) =>
    run.controller === ownId ? run.instrument : `${run.controller} / ${run.instrument}`;
  const columns = [
    { heading: "", cell: box },
    { heading: "Sample", cell: sample },
    { heading: "Started", cell: (run) => when(run.started) },
    { heading: "Instrument", cell: (run) => [source(run), sequence(run.sequence)] },
    { heading: "Minutes", number: true, cell: (run) => fixed(run.duration_min, 2) },
    { heading: "Outcome", cell: outcome },
    { heading: "Amounts", cell: amounts },
  ];
  return table(columns, runs);
}

function sample(run) {
  const { name, type, lims_id } = run.sample ?? {};
  const link = h("a", { href: runAddress(run.id), "data-key": run.id }, name || run.id);
  const more = [type !== "sample" && type, lims_id, name && run.id].filter(Boolean);
  return [link, h("small", {}, more.join(" · "))];
}

function sequence(place) {
  if (!place) return null;
  const href = `#/sequences/${encodeURIComponent(place.id)}`;
  return h("small", {}, h("a", { href }, place.name), ` #${place.injection}`);
}

function outcome(run) {
  const note = (text, title) => h("span", { class: "note", title }, text);
  const causes = run.gaps.map((gap) => `${gap.device}: ${gap.cause}`).join("\n");
  return h(
    "div",
    { class: "marks" },
    run.state !== "complete" && badge(run.state),
    badge(run.verdict),
    run.review !== "unsigned" && badge(run.review),
    run.warnings > 0 && note(count(run.warnings, "warning")),
    run.gaps.length > 0 && note(count(run.gaps.length, "gap"), causes),
    run.provisional && note("provisional", "The amounts wait for the bracket's closing standards."),
    run.revision > 1 && h("span", { class: "muted" }, `revision ${run.revision}`),
    run.state === "complete" && !run.revision && h("span", { class: "muted" }, "no result"),
  );
}

/** The first compounds of the method that have an amount. */
function amounts(run) {
  const known = Object.entries(run.amounts).filter(([, amount]) => amount != null);
  if (!known.length) {
    return run.peaks == null ? null : h("span", { class: "muted" }, count(run.peaks, "peak"));
  }
  const text = (name, amount) => `${figure(amount, 4)} ${run.units[name]}`;
  const rest = known.slice(MOST_AMOUNTS).map(([name, amount]) => `${name} ${text(name, amount)}`);
  return h(
    "div",
    { class: "amounts" },
    known
      .slice(0, MOST_AMOUNTS)
      .map(([name, amount]) => h("span", {}, h("small", {}, name), text(name, amount))),
    rest.length > 0 && h("span", { class: "muted", title: rest.join("\n") }, `+${rest.length}`),
  );
}
