// The peak table and the suitability table, both linked to the plot.

import { fill, h, table } from "../../core/dom.js";
import { areaSuffix, figure, fixed } from "../../core/format.js";
import { facts, minutes, nothing, titled } from "./wording.js";

const number = (heading, of, format = figure) => ({
  heading,
  of,
  number: true,
  cell: (peak) => format(of(peak)),
});
const decimals = (count) => (value) => fixed(value, count);
const digits = (count) => (value) => figure(value, count);

export function peakTable(review) {
  return linkedTable(review, ({ unit, peaks }) => [
    { heading: "Code", cell: (peak) => h("code", {}, peak.code) },
    number(titled("Area", unit, areaSuffix(peaks)), (peak) => peak.area, digits(6)),
    number("Area %", (peak) => peak.area_percent, decimals(3)),
    number(titled("Height", unit), (peak) => peak.height),
    number("Width (min)", (peak) => peak.width_min, digits(3)),
    number("Symmetry", (peak) => peak.symmetry, decimals(2)),
    {
      ...number("Amount", (peak) => peak.amount),
      cell: (peak) =>
        peak.amount != null && `${figure(peak.amount)} ${peak.quantitation?.unit ?? ""}`,
    },
    number("Corrected area", (peak) => peak.migration?.corrected_area),
    number("Mobility", (peak) => peak.migration?.apparent_mobility),
    ...[...new Set(peaks.flatMap((peak) => Object.keys(peak.custom)))].map((name) =>
      number(name, (peak) => peak.custom[name]),
    ),
  ]);
}

export function suitability(review) {
  const noise = h("div");
  review.watch(["result", "signal"], () =>
    fill(noise, review.signal?.noise && noiseFacts(review.signal)),
  );
  const columns = () => [
    number("k′", (peak) => peak.suitability?.retention_factor, decimals(2)),
    number("Width 50 % (min)", (peak) => peak.width_50_min, digits(3)),
    number("Tailing", (peak) => peak.tailing, decimals(2)),
    number("Plates EP", (peak) => peak.plates_ep, decimals(0)),
    number("Plates USP", (peak) => peak.plates_usp, decimals(0)),
    number("Resolution EP", (peak) => peak.resolution_ep, decimals(2)),
    number("Resolution USP", (peak) => peak.suitability?.resolution_usp, decimals(2)),
    number("Selectivity", (peak) => peak.suitability?.selectivity, decimals(2)),
    number("Peak to valley", (peak) => peak.suitability?.peak_to_valley, decimals(1)),
    number("S/N USP", (peak) => peak.suitability?.signal_to_noise_usp, decimals(0)),
    number("S/N EP", (peak) => peak.suitability?.signal_to_noise_ep, decimals(0)),
  ];
  return [noise, linkedTable(review, columns)];
}

function noiseFacts({ noise, unit }) {
  const text = (value, per = "") => value != null && `${figure(value, 3)} ${unit}${per}`;
  return facts([
    ["Noise, 6 SD", text(noise.six_sigma)],
    ["Peak to peak", text(noise.peak_to_peak)],
    ["ASTM", text(noise.astm)],
    ["Wander", text(noise.wander)],
    ["Drift", text(noise.drift_per_h, "/h")],
  ]);
}

/** A column that no peak has a value for is left out. */
function linkedTable(review, columnsOf) {
  const element = h("div", { class: "peaks computed" });

  function zoomTo(peak) {
    const span = peak.end_min - peak.start_min;
    review.look({ x: [peak.start_min - span, peak.end_min + span], y: null }, "view");
  }

  function press(event, index) {
    const next = review.peaks[index + { ArrowUp: -1, ArrowDown: 1 }[event.key]];
    if (event.key === "Enter") zoomTo(review.peaks[index]);
    if (!next) return;
    event.preventDefault();
    element.querySelectorAll("tbody tr")[review.peaks.indexOf(next)].focus();
  }

  function render() {
    const { peaks, run } = review;
    if (!peaks.length) return fill(element, nothing("No peaks were found."));
    const columns = [
      { heading: "#", number: true, cell: (peak) => String(peaks.indexOf(peak) + 1) },
      number(
        "RT (min)",
        (peak) => peak.rt_min,
        (time) => minutes(run, time),
      ),
      { heading: "Compound", of: (peak) => peak.compound, cell: (peak) => peak.compound },
      ...columnsOf(review.signal),
    ].filter(({ of }) => !of || peaks.some((peak) => of(peak) != null));
    const row = (peak, index) => ({
      onfocus: () => review.select(peak.rt_min),
      onclick: () => review.select(peak.rt_min),
      ondblclick: () => zoomTo(peak),
      onkeydown: (event) => press(event, index),
    });
    fill(element, table(columns, peaks, row));
    mark();
  }

  /** Only the table scrolls, so that the plot stays under the pointer. */
  function mark() {
    const rows = [...element.querySelectorAll("tbody tr")];
    const place = review.peaks.indexOf(review.selectedPeak);
    for (const [index, row] of rows.entries()) {
      row.ariaSelected = String(index === place);
      row.tabIndex = index === Math.max(0, place) ? 0 : -1;
    }
    if (place < 0) return;
    const [box, { offsetTop, offsetHeight }] = [element.firstChild, rows[place]];
    box.scrollTop = Math.min(
      Math.max(box.scrollTop, offsetTop + offsetHeight - box.clientHeight),
      offsetTop - rows[0].offsetTop,
    );
  }

  review.watch(["result", "signal"], () => {
    const scrolled = element.firstChild?.scrollTop;
    render();
    if (scrolled && !review.selectedPeak) element.firstChild.scrollTop = scrolled;
  });
  review.on("selected", mark);
  return element;
}
