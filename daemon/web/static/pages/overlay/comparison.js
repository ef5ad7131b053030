// The table under an overlay: each compound or peak, run beside run.

import { h, table } from "../../core/dom.js";
import { areaSuffix, figure, fixed } from "../../core/format.js";
import { nothing } from "../runs/following.js";

export const FIGURES = [
  ["amount", "Amount"],
  ["area", "Area"],
  ["area_percent", "Area %"],
  ["height", "Height"],
  ["rt_min", "Retention time"],
  ["plates_ep", "Plates"],
  ["tailing", "Tailing"],
];
const MOST_ROWS = 300;

export function comparison(runs, signalName, key) {
  const rows = rowsOf(runs, signalName);
  if (!rows.length) return nothing("These runs have no peaks on this signal.");
  const shown = rows.slice(0, MOST_ROWS).map((row) => summarised(row, key));
  const text = (value) => (key === "rt_min" ? fixed(value, 3) : figure(value));
  const ofRun = (run, index) => ({
    heading: h("span", { class: "swatch", style: `--swatch: ${run.colour}` }, run.label),
    number: true,
    cell: (row) => [text(row.values[index]), row.isMixed && ` ${row.units[index] ?? ""}`],
  });
  const columns = [
    { heading: "Compound", cell: (row) => row.name ?? h("span", { class: "muted" }, "unknown") },
    { heading: "Time, min", number: true, cell: (row) => fixed(row.time, 3) },
    ...runs.map(ofRun),
    { heading: "Mean", number: true, cell: (row) => text(row.mean) },
    { heading: "RSD, %", number: true, cell: (row) => fixed(row.rsd, 2) },
    { heading: "Unit", cell: (row) => row.unit },
  ];
  const rest = rows.length - shown.length;
  return [table(columns, shown), rest > 0 && nothing(`${rest} later peaks are not listed.`)];
}

/** Compounds are matched by name, and unknown peaks by time. */
function rowsOf(runs, signalName) {
  const named = new Map();
  const unknown = [];
  runs.forEach(({ result }, index) => {
    const signal = result?.signals.find((each) => each.name === signalName);
    if (!signal) return;
    const areaUnit = signal.unit && signal.unit + areaSuffix(signal.peaks);
    const cell = (peak, more) => ({ ...peak, ...more, signalUnit: signal.unit, areaUnit });
    for (const { name, kind, peaks, amount, unit, area, signal: own } of result.compounds) {
      if (own && own !== signalName) continue;
      if (!named.has(name)) named.set(name, { name, cells: Array(runs.length).fill(null) });
      const peak = kind === "compound" ? signal.peaks[peaks[0]] : { area };
      named.get(name).cells[index] = cell(peak, { amount, unit });
    }
    const peaks = signal.peaks.filter((peak) => !peak.compound).map((peak) => cell(peak));
    matchByTime(unknown, peaks, index, runs.length);
  });
  const rows = [...named.values(), ...unknown];
  for (const row of rows) row.time = mean(row.cells.map((cell) => cell?.rt_min));
  return rows.sort((a, b) => (a.time ?? Number.MAX_VALUE) - (b.time ?? Number.MAX_VALUE));
}

/** The nearest pairs go first. Apexes match within the narrower peak's width at half height. */
function matchByTime(rows, peaks, index, count) {
  const width = (peak) => peak.width_50_min ?? (peak.end_min - peak.start_min) / 3;
  const pairs = [];
  for (const row of rows) {
    const last = row.cells.findLast(Boolean);
    for (const peak of peaks) {
      const apart = Math.abs(peak.rt_min - last.rt_min);
      if (apart <= Math.min(width(peak), width(last))) pairs.push({ row, peak, apart });
    }
  }
  const left = new Set(peaks);
  for (const { row, peak } of pairs.sort((a, b) => a.apart - b.apart)) {
    if (!row.cells[index] && left.delete(peak)) row.cells[index] = peak;
  }
  for (const peak of left) rows.push({ cells: Array(count).fill(null).with(index, peak) });
}

/** Values in different units have no mean. */
function summarised(row, key) {
  const values = row.cells.map((cell) => cell?.[key]);
  const units = row.cells.map((cell) => (cell?.[key] == null ? null : unitOf(cell, key)));
  const distinct = [...new Set(units.filter((unit) => unit != null))];
  if (distinct.length > 1) return { ...row, values, units, isMixed: true };
  const [known, centre] = [values.filter((value) => value != null), mean(values)];
  const squares = known.reduce((sum, value) => sum + (value - centre) ** 2, 0);
  const sd = Math.sqrt(squares / (known.length - 1));
  const rsd = known.length > 1 && centre ? (100 * sd) / Math.abs(centre) : null;
  return { ...row, values, unit: distinct[0], mean: centre, rsd, isMixed: false };
}

function unitOf({ unit, signalUnit, areaUnit: area }, key) {
  return { amount: unit, area, area_percent: "%", height: signalUnit, rt_min: "min" }[key] ?? "";
}

function mean(values) {
  const known = values.filter((value) => value != null);
  return known.length ? known.reduce((sum, value) => sum + value) / known.length : null;
}
