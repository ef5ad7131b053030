// What a mouse or a finger does on the plot, beside Plotly's own zooming and panning.

import { h, notify } from "../../core/dom.js";
import { addManual, deletePeak } from "./manual.js";
import { peakAt, valueAt } from "./shapes.js";
import { toStep } from "./wording.js";

// A pointer that moves less than this has clicked.
const CLICK_PX = 5;

/** Wrap the plot. With a manual tool in hand, a sheet over it takes the pointer. */
export function gestures(review, plot, shown) {
  const { view, left } = review;
  const band = h("div", { hidden: true });
  const sheet = h("div", { class: "sheet" }, band);
  const stage = h("div", { class: "stage" }, plot, sheet);
  let start;

  function locate(event) {
    const { x, y, margin, width, height } = shown.frame();
    const box = plot.getBoundingClientRect();
    const [across, down] = [
      (event.clientX - box.left - margin.l) / width,
      (event.clientY - box.top - margin.t) / height,
    ];
    const inside = Math.min(1, Math.max(0, across));
    const time = toStep(x[0] + inside * (x[1] - x[0]), (x[1] - x[0]) / width);
    const level = view.snap ? valueAt(shown.trace(), time) : y[1] - down * (y[1] - y[0]);
    const py = margin.t + (height * (y[1] - level)) / (y[1] - y[0]);
    const isInside = across === inside && down >= 0 && down <= 1;
    return { time, level, px: margin.l + inside * width, py, clientY: event.clientY, isInside };
  }

  /** A line that is drawn past the end of the run ends there. */
  function inRun(place) {
    const times = shown.trace().time_min;
    return { ...place, time: Math.min(times.at(-1), Math.max(times[0], place.time)) };
  }

  function cancel() {
    start = undefined;
    band.hidden = true;
  }

  function press(event) {
    if (!shown.frame() || event.button !== 0 || !event.isPrimary) return cancel();
    start = locate(event);
    if (!sheet.hidden) stretch(band, view.tool, start, start);
  }

  function move(event) {
    if (!shown.frame()) return;
    const now = locate(event);
    shown.point(now.isInside ? now.time : null);
    if (start && !sheet.hidden) stretch(band, view.tool, start, now);
  }

  function release(event) {
    if (!start) return;
    const [from, to] = [start, locate(event)];
    cancel();
    const isClick = Math.abs(to.px - from.px) < CLICK_PX;
    if (isClick && !to.isInside) return;
    if (!sheet.hidden) apply(review, inRun(from), inRun(to), isClick);
    else if (isClick && Math.abs(to.clientY - from.clientY) < CLICK_PX)
      review.select(peakAt(review.peaks, to.time)?.rt_min);
  }

  stage.addEventListener("pointerdown", press);
  for (const [kind, listener] of [
    ["pointermove", move],
    ["pointerup", release],
    ["pointercancel", cancel],
  ]) {
    addEventListener(kind, listener, { signal: left });
  }
  review.watch(["tool"], () => {
    cancel();
    sheet.hidden = view.tool === "zoom" || view.tool === "pan";
  });
  return stage;
}

function stretch(band, tool, from, to) {
  const [dx, dy] = [to.px - from.px, to.py - from.py];
  let style = { left: from.px, top: from.py, width: Math.hypot(dx, dy) };
  if (tool === "delete_peak")
    style = { left: Math.min(from.px, to.px), top: 0, width: Math.abs(dx) };
  if (tool === "split_peak") style = { left: to.px, top: 0, width: 0 };
  const isSpan = tool === "delete_peak" || tool === "split_peak";
  for (const [key, pixels] of Object.entries(style)) band.style[key] = `${pixels}px`;
  band.style.rotate = isSpan ? "" : `${Math.atan2(dy, dx)}rad`;
  band.className = isSpan ? "span" : "rubber";
  band.hidden = false;
}

function apply(review, from, to, isClick) {
  const { tool, snap, all_valleys, exponential } = review.view;
  const [first, last] = from.time < to.time ? [from, to] : [to, from];
  const span = { event: tool, start_min: first.time, end_min: last.time };
  if (tool === "split_peak" || (tool === "delete_peak" && isClick)) {
    const peak = peakAt(review.peaks, to.time);
    if (!peak) return notify("There is no peak here.", "info");
    return tool === "split_peak"
      ? addManual(review, { event: tool, start_min: to.time })
      : deletePeak(review, peak);
  }
  if (isClick) return notify("Drag from where the line starts to where it ends.", "info");
  if (tool === "delete_peak") return addManual(review, span);
  const levels = snap ? {} : { start_value: first.level, end_value: last.level };
  addManual(review, {
    ...span,
    ...levels,
    ...(tool === "tangent_skim" ? { exponential } : { all_valleys }),
  });
}
