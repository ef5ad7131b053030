// One figure across runs, as a control chart.

import { figure, when } from "../../core/format.js";
import { asText, axis, colour, draw } from "../../core/plot.js";
import { runAddress } from "../runs/following.js";

const LIMITS = { lower: "fail", upper: "fail", warning_lower: "warning", warning_upper: "warning" };
// Shapes as well as colours, for those who cannot tell red from green.
const MARKS = {
  pass: ["pass", "circle"],
  warning: ["warning", "triangle-up"],
  not_evaluated: ["warning", "square"],
  fail: ["fail", "x"],
  unjudged: ["accent", "circle"],
};
const MOST_TICKS = 3;
// Of the values' size. Less would magnify rounding, or leave equal values with no axis.
const LEAST_SPAN = 1e-4;

export const isOutlier = ({ value }, { mean, sd }) =>
  value != null && sd > 0 && Math.abs(value - mean) > 3 * sd;

/** Runs are evenly spaced, so that a weekend takes no room. */
export async function drawChart(element, trend, signal) {
  const { points } = trend;
  const step = Math.ceil(points.length / MOST_TICKS);
  const tickvals = points
    .map((_, index) => index)
    .filter((index) => index % step === Math.floor(step / 2));
  const ticktext = tickvals.map((index) =>
    when(points[index].started).slice(0, 16).replace(" ", "<br>"),
  );
  const range = [-0.5, points.length - 0.5];
  const layout = {
    xaxis: axis("", { tickvals, ticktext, tickangle: 0, range, showgrid: false }),
    yaxis: axis(trend.unit, { showgrid: false, exponentformat: "e", range: valueRange(trend) }),
    // For the runs that have no value, along the foot of the chart.
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    margin: { l: 56, r: 48, t: 8, b: 40 },
    showlegend: false,
    hovermode: "closest",
    annotations: levels(trend).map(levelLabel),
  };
  const data = [
    ...levels(trend).map((level) => levelLine(level, range)),
    ...limitLines(points),
    values(trend),
    absences(points),
  ];
  await draw(element, data, layout, signal, { displayModeBar: false });
  element.on?.("plotly_click", ({ points: [{ customdata }] }) => {
    if (customdata) location.hash = runAddress(customdata);
  });
}

function valueRange(trend) {
  const keys = ["value", ...Object.keys(LIMITS)];
  const own = trend.points.flatMap((point) => keys.flatMap((key) => point[key] ?? []));
  const all = [...own, ...levels(trend).map(({ y }) => y)];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const room = Math.max(0.1 * (high - low), LEAST_SPAN * Math.abs(high)) || 1;
  return [low - room, high + room];
}

function levels({ mean, sd }) {
  return (sd > 0 ? [-3, -2, 0, 2, 3] : [0]).map((sds) => ({ sds, y: mean + sds * sd }));
}

function levelLine({ sds, y }, x) {
  const dash = { 0: "solid", 2: "dot", 3: "dash" }[Math.abs(sds)];
  const line = { color: colour("muted"), width: 1, dash };
  return { x, y: [y, y], name: `${sds} SD`, mode: "lines", line, opacity: 0.7, hoverinfo: "skip" };
}

/** The labels at 2 SD would crowd the others when the method's limits are wide. */
function levelLabel({ sds, y }) {
  const text = { "-3": "−3 SD", 3: "+3 SD" }[sds] ?? "";
  const font = { size: 10, color: colour("muted") };
  const yanchor = sds > 0 ? "bottom" : "top";
  return {
    text,
    y,
    x: 1,
    xref: "paper",
    xanchor: "left",
    yanchor,
    yshift: -Math.sign(sds) * 3,
    showarrow: false,
    font,
    visible: Boolean(text),
  };
}

/** A limit spans only the runs that it judged, at the value that it had for each. */
function limitLines(points) {
  return Object.entries(LIMITS)
    .filter(([key]) => points.some((point) => point[key] != null))
    .map(([key, kind]) => ({
      x: points.flatMap((_, index) => [index - 0.5, index + 0.5]),
      y: points.flatMap((point) => [point[key], point[key]]),
      name: key,
      mode: "lines",
      line: { color: colour(kind), width: 2 },
      hoverinfo: "skip",
    }));
}

function values(trend) {
  const { points } = trend;
  const marks = points.map((point) => MARKS[point.status ?? "unjudged"]);
  return {
    ...linked(points, trend.unit),
    y: points.map((point) => point.value),
    name: "values",
    mode: "lines+markers",
    line: { color: colour("line"), width: 1 },
    marker: {
      color: marks.map(([name]) => colour(name)),
      symbol: marks.map(([, symbol], index) => symbol + (points[index].provisional ? "-open" : "")),
      size: points.length > 80 ? 6 : 9,
      line: {
        color: colour("text"),
        width: points.map((point) => (isOutlier(point, trend) ? 2 : 0)),
      },
    },
  };
}

function absences(points) {
  const color = points.map(({ status }) => colour(status ? MARKS[status][0] : "muted"));
  return {
    ...linked(points),
    y: points.map((point) => (point.value == null ? 0.03 : null)),
    yaxis: "y2",
    name: "no value",
    mode: "markers",
    marker: { symbol: "line-ns-open", size: 9, color, line: { width: 2 } },
  };
}

function linked(points, unit = "") {
  return {
    x: points.map((_, index) => index),
    customdata: points.map((point) => point.run_id),
    hovertext: points.map((point) => description(point, unit).map(asText).join("<br>")),
    hoverinfo: "text",
  };
}

function description(point, unit) {
  const limits = Object.keys(LIMITS).filter((key) => point[key] != null);
  return [
    point.sample ?? point.run_id,
    when(point.started),
    point.value == null ? "no value" : `${figure(point.value)} ${unit}`,
    point.provisional && "provisional",
    point.status?.replace("_", " "),
    ...limits.map((key) => `${key.replace("_", " ")} limit ${Number(figure(point[key], 8))}`),
  ].filter(Boolean);
}
