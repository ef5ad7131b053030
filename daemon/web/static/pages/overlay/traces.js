// Runs' signals as lines of one plot.

import { asText } from "../../core/plot.js";

// Of the tallest run's height.
const STACK_STEP = 1.05;

export const signalOf = (signals, name) => signals.find((each) => each.name === name);

/** The lowest value of a trace and the height above it, between two times if they are given. */
function extent({ time_min, values }, [start, end] = [-Infinity, Infinity]) {
  let [low, high] = [Infinity, -Infinity];
  values.forEach((value, index) => {
    if (value == null || time_min[index] < start || time_min[index] > end) return;
    low = Math.min(low, value);
    high = Math.max(high, value);
  });
  return low <= high ? { low, height: high - low || 1 } : { low: 0, height: 1 };
}

/** Normalised, each run fills 0 to 100 % in view. Hovering always gives the recorded value. */
export function lines(runs, { name, stacked, normalised, range }) {
  const shown = runs
    .map((run) => ({ run, signal: signalOf(run.signals, name) }))
    .filter(({ signal }) => signal);
  const extents = shown.map(({ signal }) => extent(signal.trace, range));
  const tallest = normalised ? 100 : Math.max(...extents.map(({ height }) => height));
  return shown.map(({ run, signal }, index) => {
    const { low, height } = extents[index];
    const lift = stacked ? index * STACK_STEP * tallest : 0;
    const floor = stacked || normalised ? low : 0;
    const place = (value) => (value - floor) * (normalised ? 100 / height : 1) + lift;
    return {
      x: signal.trace.time_min,
      y: signal.trace.values.map((value) => (value == null ? null : place(value))),
      customdata: signal.trace.values,
      name: asText(run.label),
      mode: "lines",
      line: { color: run.colour, width: 1.3 },
      hovertemplate: `${asText(run.label)}<br>%{x:.3f} min, %{customdata:.5~g} ${asText(signal.unit)}<extra></extra>`,
    };
  });
}
