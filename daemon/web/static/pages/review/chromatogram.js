// The plot: one signal with its peaks, and any other traces behind it.

import { fill, h, notify } from "../../core/dom.js";
import { figure } from "../../core/format.js";
import { asText, axis, colour, draw } from "../../core/plot.js";
import { colourBehind, traceChoices } from "./choices.js";
import { gestures } from "./gestures.js";
import { onKeys } from "./keys.js";
import { heightRange, labels, line, peakTraces, valueAt } from "./shapes.js";
import { followTraces } from "./traces.js";
import { minutes, titled } from "./wording.js";

const CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  responsive: false,
  showAxisRangeEntryBoxes: false,
};

export function chromatogram(review) {
  const { view, left } = review;
  const plot = h("div", { class: "plot", role: "img", "aria-label": "Chromatogram" });
  const choices = h("div", { class: "row" });
  const readout = h("span", { class: "muted readout" });
  let traces = [];
  let frame;
  let queued;

  const main = () => traces.find((each) => each.name === view.signal);
  const fail = (error) => left.aborted || notify(error.message, "fail");

  async function paint() {
    if (!main() || !plot.clientWidth) return;
    const isFirst = !frame;
    const extras = traces.filter((each) => each !== main() && view.extras.includes(each.name));
    frame = frameOf(review, plot, main().trace, extras.length > 0);
    await draw(plot, ...figureOf(review, main(), extras, frame), left, CONFIG);
    if (!isFirst || left.aborted) return;
    plot.on("plotly_relayout", zoomed);
    plot.on("plotly_doubleclick", whole);
  }

  function repaint() {
    cancelAnimationFrame(queued);
    queued = requestAnimationFrame(() => paint().catch(fail));
  }

  function zoomed(change) {
    const range = (name) =>
      `${name}.range[0]` in change || `${name}.range[1]` in change
        ? [...plot.layout[name].range]
        : null;
    const [x, y] = [range("xaxis"), range("yaxis")];
    if (x || y) review.look({ x: x ?? view.x, y: y ?? view.y }, "view");
  }

  const whole = () => review.look({ x: null, y: null }, "view");

  function scale(factor) {
    if (!frame) return;
    const middle = review.selectedPeak?.rt_min ?? (frame.x[0] + frame.x[1]) / 2;
    const half = ((frame.x[1] - frame.x[0]) * factor) / 2;
    review.look({ x: [middle - half, middle + half], y: null }, "view");
  }

  function reveal() {
    const time = review.selectedPeak?.rt_min;
    if (time != null && view.x && (time < view.x[0] || time > view.x[1])) scale(1);
  }

  function arrived(newer) {
    const isFirst = !traces.length;
    traces = newer;
    if (!main()) view.signal = traces[0]?.name;
    if (isFirst) fill(choices, traceChoices(review, traces));
    if (!traces.length) fill(plot, h("p", { class: "muted" }, "No signal has been recorded."));
    repaint();
  }

  function point(time) {
    const { trace, unit } = main();
    fill(
      readout,
      time != null && `${minutes(review.run, time)} min, ${figure(valueAt(trace, time))} ${unit}`,
    );
  }

  for (const topic of ["result", "draft", "signal", "selected", "tool", "view"])
    review.on(topic, repaint);
  review.on("selected", reveal);
  onKeys({ 0: whole, "+": () => scale(0.5), "=": () => scale(0.5), "-": () => scale(2) }, left);
  const sizes = new ResizeObserver(repaint);
  sizes.observe(plot);
  left.addEventListener("abort", () => sizes.disconnect());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint, { signal: left });
  followTraces(review, arrived, fail).catch((error) =>
    fill(plot, h("p", { class: "banner fail" }, error.message)),
  );
  const reset = h(
    "button",
    { type: "button", title: "Or double-click (0)", onclick: whole },
    "Whole run",
  );
  const stage = gestures(review, plot, { frame: () => frame, trace: () => main().trace, point });
  return [stage, h("div", { class: "row under" }, choices, readout, reset)];
}

/** The margins are fixed, so that a pixel's time and level follow from the ranges. */
function frameOf(review, plot, trace, hasExtras) {
  const [first = 0, last = 1] = [trace.time_min[0], trace.time_min.at(-1)];
  const x = review.view.x ?? [first, last > first ? last : first + 1];
  const y =
    review.view.y ?? heightRange(trace, x, review.peaks.some((peak) => peak.compound) ? 0.36 : 0.2);
  const margin = { l: 58, r: hasExtras ? 58 : 10, t: 8, b: 40 };
  return {
    x,
    y,
    margin,
    width: plot.clientWidth - margin.l - margin.r,
    height: plot.clientHeight - margin.t - margin.b,
  };
}

function figureOf(review, { name, unit, trace }, extras, frame) {
  const { peaks, selectedPeak, run } = review;
  const textOf = (peak) => peak.compound ?? minutes(run, peak.rt_min);
  const layout = {
    width: frame.width + frame.margin.l + frame.margin.r,
    height: frame.height + frame.margin.t + frame.margin.b,
    margin: frame.margin,
    showlegend: false,
    hovermode: false,
    dragmode: review.view.tool === "pan" ? "pan" : "zoom",
    xaxis: axis("Time (min)", { range: [...frame.x], automargin: false }),
    yaxis: axis(titled(name, unit), { range: [...frame.y], automargin: false }),
    annotations: labels(trace, peaks, selectedPeak, frame, textOf),
    shapes: marks(review),
  };
  const behind = extras.map((extra, index) => {
    const color = colour(colourBehind(review.view, extra.name));
    const place = {
      overlaying: "y",
      side: "right",
      tickmode: "auto",
      showgrid: false,
      fixedrange: true,
      automargin: false,
    };
    const range = heightRange(extra.trace, frame.x, 0.2);
    // A steady pressure should look steady, and not fill the plot with its ripple.
    if (extra.auxiliary)
      range.splice(0, 2, Math.min(0, range[0]), Math.max(range[1], range[1] * 1.1));
    layout[`yaxis${index + 2}`] = axis(titled(extra.name, extra.unit), {
      ...place,
      range,
      color,
      visible: index === 0,
    });
    return line(
      extra.trace.time_min,
      extra.trace.values,
      { color, width: 1 },
      { yaxis: `y${index + 2}`, name: asText(extra.name) },
    );
  });
  return [[...peakTraces(trace, peaks, selectedPeak, frame), ...behind], layout];
}

/** Gaps as bands, and timed events as dotted lines. */
function marks(review) {
  const tall = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  const gaps = review.run.gaps.map((gap) => ({
    ...tall,
    type: "rect",
    x0: gap.start_min,
    x1: gap.end_min,
    fillcolor: "#c6282822",
    line: { width: 0 },
  }));
  const events = review.signal ? review.settings.events : [];
  const dotted = { color: colour("muted"), width: 1, dash: "dot" };
  return [
    ...gaps,
    ...events.map((event) => ({
      ...tall,
      type: "line",
      x0: event.time_min,
      x1: event.time_min,
      line: dotted,
    })),
  ];
}
