// Several runs on one plot, with their peaks side by side.

import { get, path } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { when } from "../core/format.js";
import { axis, draw } from "../core/plot.js";
import { COLOURS, MOST_RUNS } from "./overlay/colours.js";
import { comparison, FIGURES } from "./overlay/comparison.js";
import { lines, signalOf } from "./overlay/traces.js";
import { choice, filterForm, remember, valuesOf } from "./runs/filters.js";
import { follow, nothing, runAddress } from "./runs/following.js";

const POINTS = 3000;
const LAYOUTS = [
  ["", "Overlaid"],
  ["stacked", "Stacked"],
];
const SCALES = [
  ["", "As recorded"],
  ["normalised", "Normalised"],
];

export async function show(root, { query, signal }) {
  const ids = [...new Set((query.get("runs") ?? "").split(",").filter(Boolean))];
  if (ids.length > MOST_RUNS) throw new Error(`An overlay holds ${MOST_RUNS} runs at most.`);
  fill(
    root,
    nothing(
      ids.length ? "Loading…" : ["Tick ", h("a", { href: "#/runs" }, "runs"), " to overlay them."],
    ),
  );
  if (!ids.length) return;
  const loaded = await Promise.allSettled(ids.map((id, index) => loadRun(id, index, signal)));
  const runs = loaded.map((each) => each.value).filter(Boolean);
  const failures = loaded.map((each) => each.reason?.message).filter(Boolean);
  if (!runs.length) throw new Error(failures.join("\n"));

  const form = filterForm(controls(runs, query), changed, signal);
  const plot = h("div", { class: "plot tall" });
  const [key, peaks] = [h("div", { class: "run-key" }), h("div", { class: "comparison" })];
  const mixed = h("p", { class: "banner warning", hidden: true });
  const { reload, problem } = follow(loadView, signal);
  let range;

  async function loadView(signal) {
    const asked = range;
    const finer = await Promise.all(
      runs.map((run) => (asked ? signalsOf(run, asked, signal) : run.whole)),
    );
    signal.throwIfAborted();
    for (const [index, run] of runs.entries()) run.signals = finer[index];
    await drawPlot();
  }

  function drawPlot() {
    const { signal: name, layout, scale } = valuesOf(form);
    const units = [...new Set(runs.flatMap((run) => signalOf(run.whole, name)?.unit ?? []))];
    fill(mixed, `These runs have different units: ${units.join(", ")}.`);
    mixed.hidden = units.length < 2 || Boolean(scale);
    const unit = scale ? "% of each run's range" : units.join(", ");
    const title = [name, unit, layout && "offset"].filter(Boolean).join(", ");
    const data = lines(runs, { name, stacked: layout, normalised: scale, range });
    const xaxis = axis("Time, min", { uirevision: "kept" });
    const yaxis = axis(title, { uirevision: `${title} ${scale || layout ? range : ""}` });
    return draw(plot, data, { xaxis, yaxis, showlegend: false, hovermode: "closest" }, signal);
  }

  function drawTables() {
    const values = valuesOf(form);
    fill(
      key,
      runs.map((run) => keyEntry(run, runs, values)),
    );
    fill(peaks, comparison(runs, values.signal, values.figure));
  }

  function changed() {
    remember("overlay", { runs: ids.join(), ...valuesOf(form) });
    drawTables();
    drawPlot();
  }

  const missing = failures.map((message) => h("p", { class: "banner fail" }, message));
  const cards = [[key, plot], peaks].map((content) => h("section", { class: "card" }, content));
  fill(
    root,
    h(
      "div",
      { class: "stack records" },
      h("h1", {}, "Overlay"),
      form,
      missing,
      problem,
      mixed,
      cards,
    ),
  );
  drawTables();
  await drawPlot();
  plot.on?.("plotly_relayout", (change) => {
    if (!Object.keys(change).some((name) => name.startsWith("xaxis."))) return;
    range = change["xaxis.autorange"] ? undefined : [...plot.layout.xaxis.range];
    reload();
  });
}

async function loadRun(id, index, signal) {
  const run = await get(path`/runs/${id}`, {}, { signal });
  const [whole, result] = await Promise.all([
    signalsOf(run, [], signal),
    run.revision && get(path`/runs/${run.id}/result`, { revision: run.revision }, { signal }),
  ]);
  const label = `${index + 1} · ${run.sample?.name || run.id}`;
  return { ...run, whole, signals: whole, result, label, colour: COLOURS[index] };
}

function signalsOf({ id, revision }, [start_min, end_min], signal) {
  const asked = { revision, start_min, end_min, points: POINTS };
  return get(path`/runs/${id}/signals`, asked, { signal });
}

function controls(runs, query) {
  const signals = runs.flatMap((run) => run.whole).sort((a, b) => a.auxiliary - b.auxiliary);
  const hasAmounts = runs.some((run) => Object.values(run.amounts).some((each) => each != null));
  return [
    choice("Signal", "signal", [...new Set(signals.map((each) => each.name))], query),
    choice("Layout", "layout", LAYOUTS, query),
    choice("Scale", "scale", SCALES, query),
    choice("Compare", "figure", FIGURES.slice(hasAmounts ? 0 : 1), query),
  ];
}

function keyEntry(run, runs, values) {
  const others = runs.filter((each) => each !== run).map((each) => each.id);
  const without = `#/overlay?${new URLSearchParams({ runs: others.join(), ...values })}`;
  const note = signalOf(run.whole, values.signal) ? when(run.started) : `has no ${values.signal}`;
  return h(
    "span",
    { class: "swatch", style: `--swatch: ${run.colour}` },
    h("a", { href: runAddress(run.id), title: run.id }, run.label),
    h("small", {}, note),
    h("a", { href: without, class: "remove", "aria-label": `Remove ${run.label}` }, "×"),
  );
}
