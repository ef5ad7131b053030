// A signal with its peaks, as Plotly's traces and labels.

import { asText, colour } from "../../core/plot.js";

const LABEL_WIDTH_PX = 15;
const LETTER_PX = 7;
// The end marks of narrower peaks would hide the signal.
const NARROWEST_MARKED_PX = 12;
const MOST_LETTERS = 22;
const FILLS = { even: "#1e88e538", odd: "#26a69a45", rider: "#ab47bc66", selected: "#ffb300a0" };

/** The index of the first time that is not before `time`. */
export function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The signal at a time. A straight line bridges a gap, as it does in an area. */
export function valueAt({ time_min: times, values }, time) {
  let after = indexAt(times, time);
  let before = after - 1;
  while (values[after] === null) after++;
  while (values[before] === null) before--;
  if (before < 0 || after >= times.length) return values[before] ?? values[after] ?? 0;
  return (
    values[before] +
    ((values[after] - values[before]) * (time - times[before])) / (times[after] - times[before])
  );
}

export const isNegative = (peak) => /[Nn]/.test(peak.code[3] ?? "");

/** The rider or else the peak that spans a time. */
export function peakAt(peaks, time) {
  const around = peaks.filter((peak) => peak.start_min <= time && time <= peak.end_min);
  return around.find((peak) => peak.parent_rt_min != null) ?? around[0];
}

export const line = (x, y, style, more) => ({
  x,
  y,
  type: "scatter",
  mode: "lines",
  hoverinfo: "skip",
  line: style,
  ...more,
});

/** Many peaks share one trace, which keeps a run of a thousand peaks quick. */
export function peakTraces(trace, peaks, selected, { x, width }) {
  const narrowest = (NARROWEST_MARKED_PX * (x[1] - x[0])) / width;
  const kindOf = (peak, index) => {
    if (peak === selected) return "selected";
    return peak.parent_rt_min == null ? ["even", "odd"][index % 2] : "rider";
  };
  const shaded = Object.entries(FILLS).map(([kind, fillcolor]) => {
    const outlines = peaks
      .filter((peak, index) => kindOf(peak, index) === kind)
      .map((peak) => outline(trace, peak));
    return line(
      ...joined(outlines),
      { width: 0, simplify: false },
      { fill: "toself", fillcolor, name: kind },
    );
  });
  const limits = peaks.map((peak) => [
    top(trace, peak.start_min),
    ...peak.baseline,
    top(trace, peak.end_min),
  ]);
  const ends = peaks
    .filter(
      (peak) =>
        peak.end_min - peak.start_min >= narrowest && peak.end_min > x[0] && peak.start_min < x[1],
    )
    .flatMap((peak) => [peak.baseline[0], peak.baseline.at(-1)]);
  const marker = { symbol: "line-ns-open", size: 7, color: colour("baseline") };
  return [
    ...shaded,
    line(trace.time_min, trace.values, { color: colour("raw"), width: 1.2 }, { name: "signal" }),
    line(...joined(limits), { color: colour("baseline"), width: 1.2 }, { name: "baselines" }),
    line(...joined([ends]), {}, { mode: "markers", marker }),
  ];
}

const top = (trace, time) => [time, valueAt(trace, time)];

function outline(trace, peak) {
  const points = [top(trace, peak.start_min)];
  for (let i = indexAt(trace.time_min, peak.start_min); trace.time_min[i] < peak.end_min; i++) {
    if (trace.values[i] != null) points.push([trace.time_min[i], trace.values[i]]);
  }
  return [...points, top(trace, peak.end_min), ...peak.baseline.toReversed()];
}

function joined(paths) {
  const points = paths.flatMap((each) => [...each, [null, null]]);
  return [points.map(([x]) => x), points.map(([, y]) => y)];
}

/** The span of the signal between two times, with room above for labels. */
export function heightRange(trace, [from, to], headroom) {
  const inside = trace.values
    .slice(indexAt(trace.time_min, from), indexAt(trace.time_min, to))
    .filter((value) => value != null);
  inside.push(valueAt(trace, from), valueAt(trace, to));
  const [low, high] = [Math.min(...inside), Math.max(...inside)];
  const span = high - low || 1;
  return [low - 0.05 * span, high + headroom * span];
}

/** Upright labels. Where two would touch, the selected, then the named, then the taller one stays. */
export function labels(trace, peaks, selected, frame, textOf) {
  const rank = (peak) => (peak === selected ? 2 : Number(Boolean(peak.compound)));

  const leastApart = (LABEL_WIDTH_PX * (frame.x[1] - frame.x[0])) / frame.width;
  const [from, to] = [frame.x[0] + leastApart / 2, frame.x[1] - leastApart / 2];
  const visible = peaks.filter((peak) => peak.rt_min >= from && peak.rt_min <= to);
  const kept = [];
  for (const peak of visible.sort((a, b) => rank(b) - rank(a) || b.height - a.height)) {
    if (kept.every((other) => Math.abs(other.rt_min - peak.rt_min) >= leastApart)) kept.push(peak);
  }
  const perPixel = (frame.y[1] - frame.y[0]) / frame.height;
  return kept.map((peak) => {
    const whole = textOf(peak);
    const text = whole.length > MOST_LETTERS ? `${whole.slice(0, MOST_LETTERS - 1)}…` : whole;
    const apex = valueAt(trace, peak.rt_min) + (isNegative(peak) ? peak.height : 0);
    const highest = frame.y[1] - (text.length * LETTER_PX + 6) * perPixel;
    return {
      x: peak.rt_min,
      y: Math.max(frame.y[0], Math.min(apex, highest)),
      text: asText(text),
      textangle: -90,
      showarrow: false,
      yanchor: "bottom",
      yshift: 2,
      borderpad: 0,
      bgcolor: apex > highest ? colour("card") : undefined,
      opacity: apex > highest ? 0.85 : 1,
      font: { size: 11, color: colour(rank(peak) ? "text" : "muted") },
    };
  });
}
