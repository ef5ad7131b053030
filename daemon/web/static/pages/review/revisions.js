// A run's revisions, two of them side by side, and what differs.

import { get, path } from "../../core/api.js";
import { badge, field, fill, h, table } from "../../core/dom.js";
import { figure, NONE, when } from "../../core/format.js";
import { axis, draw } from "../../core/plot.js";
import { heightRange, peakTraces } from "./shapes.js";
import { reviewOf } from "./signing.js";
import { fetchTraces } from "./traces.js";
import { nothing, words } from "./wording.js";

const FIGURES = { rt_min: "RT (min)" };

export function changeTable(changes) {
  if (!changes.length) return nothing("No peak, amount or verdict differs.");
  const columns = [
    { heading: "Figure", cell: (change) => FIGURES[change.figure] ?? words(change.figure) },
    { heading: "Before", number: true, cell: (change) => figure(change.before) },
    { heading: "After", number: true, cell: (change) => figure(change.after) },
    { heading: "Change", number: true, cell: difference },
  ];
  // Amounts and the verdict matter most, and a crowded run has hundreds of peaks.
  const isPeak = (change) => Number(/ at -?[\d.]+ min$/.test(change.subject));
  const sorted = changes.toSorted((a, b) => isPeak(a) - isPeak(b));
  const element = table(columns, sorted);
  for (const [index, row] of element.querySelectorAll("tbody tr").entries()) {
    const { subject } = sorted[index];
    if (subject !== sorted[index - 1]?.subject)
      row.before(h("tr", { class: "subject" }, h("td", { colspan: columns.length }, subject)));
  }
  return h("div", { class: "review-changes" }, element);
}

function difference({ before, after }) {
  if (before == null || after == null) return before == null ? "new" : "gone";
  if (typeof before !== "number" || typeof after !== "number" || !before) return "";
  const percent = (100 * (after - before)) / Math.abs(before);
  return Math.abs(percent) < 0.005
    ? "< 0.01 %"
    : `${percent > 0 ? "+" : ""}${percent.toFixed(2)} %`;
}

export function changesPanel(review) {
  const element = h("div", { class: "computed" });
  review.watch(["result"], () => {
    const against = nothing(`Against the stored revision ${review.stored.revision}:`);
    fill(
      element,
      review.isDirty ? [against, changeTable(review.changes)] : nothing("Nothing has been edited."),
    );
  });
  return element;
}

export function revisions(review) {
  const { run } = review;
  const columns = [
    {
      heading: "Revision",
      cell: ({ revision }) =>
        h("a", { href: path`#/run/${run.id}?revision=${revision}` }, `Revision ${revision}`),
    },
    { heading: "Made", cell: (each) => h("time", {}, when(each.created)) },
    { heading: "By", cell: (each) => each.author ?? NONE },
    { heading: "Reason", cell: (each) => each.reason ?? NONE },
    { heading: "Method", cell: (each) => `${each.method} (${each.method_revision})` },
    { heading: "Manual events", number: true, cell: (each) => String(each.manual_events.length) },
    { heading: "Review", cell: (each) => badge(reviewOf(run, each.revision)) },
  ];
  const current = (each) => ({ "aria-selected": String(each.revision === review.stored.revision) });
  return [
    h("div", { class: "history" }, table(columns, run.revisions.toReversed(), current)),
    run.revisions.length > 1 && comparison(review),
  ];
}

function comparison(review) {
  const { run, left } = review;
  const later = Math.max(2, review.stored.revision);
  const differences = h("div", { class: "differences" }, nothing("Loading…"));
  const sides = [
    ["Before", later - 1],
    ["After", later],
  ].map(([label, first]) => {
    const options = run.revisions.map(({ revision }) =>
      h("option", { value: revision, selected: revision === first }, `Revision ${revision}`),
    );
    return {
      label,
      choice: h("select", { onchange: load }, options),
      plot: h("div", { class: "plot small" }),
    };
  });
  let asking = new AbortController();

  async function load() {
    asking.abort();
    asking = new AbortController();
    const signal = AbortSignal.any([asking.signal, left]);
    const [before, after] = sides.map(({ choice }) => choice.value);
    const [start_min, end_min] = review.view.x ?? [];
    const side = (revision) =>
      Promise.all([
        get(path`/runs/${run.id}/result`, { revision }, { signal }),
        fetchTraces(review, { revision, start_min, end_min }, signal),
      ]);
    try {
      const [changes, ...both] = await Promise.all([
        get(path`/runs/${run.id}/changes`, { before, after }, { signal }),
        side(before),
        side(after),
      ]);
      if (signal.aborted) return;
      fill(differences, changeTable(changes));
      await Promise.all(
        both.map(([result, traces], index) => drawSide(review, sides[index].plot, result, traces)),
      );
    } catch (error) {
      if (!signal.aborted) fill(differences, h("p", { class: "banner fail" }, error.message));
    }
  }

  for (const topic of ["view", "signal"]) review.on(topic, load);
  load();
  const halves = sides.map(({ label, choice, plot }) => h("div", {}, field(label, choice), plot));
  return [
    h("h3", {}, "Side by side, zoomed like the plot above"),
    h("div", { class: "halves" }, halves),
    differences,
  ];
}

function drawSide({ view, left }, plot, result, traces) {
  const shown = traces.find((each) => each.name === view.signal);
  if (!shown) return;
  const { trace, unit } = shown;
  const peaks = result.signals.find((each) => each.name === view.signal)?.peaks ?? [];
  const x = view.x ?? [trace.time_min[0], trace.time_min.at(-1)];
  const layout = {
    showlegend: false,
    margin: { l: 56, r: 8, t: 8, b: 40 },
    xaxis: axis("Time (min)", { range: [...x] }),
    yaxis: axis(unit, { range: [...(view.y ?? heightRange(trace, x, 0.05))] }),
  };
  return draw(plot, peakTraces(trace, peaks, null, { x, width: plot.clientWidth }), layout, left, {
    staticPlot: true,
  });
}
