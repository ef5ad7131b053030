// The live plot: raw signal, baseline and an overlay above, the corrected signal below.

import { h } from "../../core/dom.js";
import { figure, fixed } from "../../core/format.js";
import { patch } from "../../core/patch.js";
import { axis, colour, draw } from "../../core/plot.js";

/** `onZoom` gets the span of minutes that the user chose, or null for a double click. */
export function liveChart({ onZoom, signal }) {
  const plot = h("div", { class: "plot" });
  const readout = h("div", { class: "row readout" });
  let curves = [];
  let cursorMin = null;
  let scale = 1;
  let isHeld = false;
  let isListening = false;

  // Redrawing under a drag would break it off.
  const hold = (held) => () => {
    isHeld = held;
  };
  plot.addEventListener("pointerdown", hold(true), true);
  for (const kind of ["pointerup", "pointercancel", "blur"])
    addEventListener(kind, hold(false), { signal });
  plot.addEventListener("pointerleave", () => point(null));

  function point(timeMin) {
    cursorMin = timeMin;
    const newest = curves[0]?.trace.time_min.at(-1);
    const time = h(
      "span",
      {},
      cursorMin == null ? "Newest " : "Cursor ",
      h("strong", {}, fixed(cursorMin ?? newest, 3)),
      " min",
    );
    patch(
      readout,
      time,
      curves.map(({ label, kind, trace, unit }) =>
        h(
          "span",
          { class: `key ${kind}` },
          `${label} `,
          h("strong", {}, figure(valueAt(trace, cursorMin))),
          ` ${unit}`,
        ),
      ),
    );
  }

  function listen() {
    isListening = true;
    plot.on("plotly_hover", (event) => point(event.points[0].x));
    plot.on("plotly_doubleclick", () => onZoom(null));
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => /^[xy]axis\d?\.range/.test(key)))
        onZoom([...plot.layout.xaxis.range]);
    });
  }

  /** Resolves to whether it was drawn. */
  async function show(channel, overlay, range) {
    if (isHeld) return false;
    curves = curvesOf(channel, overlay);
    const config = { doubleClick: false, displayModeBar: false, showTips: false };
    await draw(
      plot,
      curves.map(lineOf),
      { ...layoutOf(channel, overlay, range), uirevision: scale },
      signal,
      config,
    );
    if (!isListening && !signal.aborted) listen();
    point(cursorMin);
    return true;
  }

  return { element: h("div", {}, readout, plot), show, rescale: () => scale++ };
}

function curvesOf({ name, unit, auxiliary, raw, baseline, corrected }, overlay) {
  return [
    { label: auxiliary ? name : "Raw", kind: "raw", trace: raw, unit, yaxis: "y" },
    !auxiliary && { label: "Baseline", kind: "baseline", trace: baseline, unit, yaxis: "y" },
    !auxiliary && { label: "Corrected", kind: "corrected", trace: corrected, unit, yaxis: "y2" },
    overlay && {
      label: overlay.name,
      kind: "pressure",
      trace: overlay.raw,
      unit: overlay.unit,
      yaxis: "y3",
    },
  ].filter(Boolean);
}

const lineOf = ({ kind, trace, yaxis }) => ({
  x: trace.time_min,
  y: trace.values,
  yaxis,
  mode: "lines",
  hoverinfo: "none",
  line: { color: colour(kind), width: kind === "pressure" ? 1 : 1.5 },
});

function layoutOf({ unit, auxiliary }, overlay, range) {
  const spike = {
    showspikes: true,
    spikemode: "across",
    spikethickness: -1,
    spikedash: "dot",
    spikecolor: colour("muted"),
  };
  // From zero, so that a steady pressure looks steady and a leak shows as a fall.
  const highest = Math.max(0, ...(overlay?.raw.values ?? []));
  const right = {
    overlaying: "y",
    side: "right",
    showgrid: false,
    fixedrange: true,
    tickmode: "auto",
    range: [0, 1.1 * highest || 1],
  };
  return {
    showlegend: false,
    hovermode: "x",
    margin: { l: 56, r: overlay ? 48 : 12, t: 8, b: 40 },
    xaxis: axis("Time (min)", { range: [...range], anchor: auxiliary ? "y" : "y2", ...spike }),
    yaxis: axis(unit, { domain: [auxiliary ? 0 : 0.42, 1] }),
    yaxis2: axis(`Corrected (${unit})`, { domain: [0, 0.37] }),
    yaxis3: axis(overlay?.unit ?? "", { ...right, color: colour("pressure") }),
  };
}

/** The value of the point nearest to a time, if the trace reaches it. With no time, the last. */
function valueAt({ time_min: times, values }, timeMin) {
  if (timeMin == null) return values.at(-1);
  const after = times.findIndex((time) => time >= timeMin);
  if (after <= 0) return times[0] === timeMin ? values[0] : null;
  return values[times[after] - timeMin <= timeMin - times[after - 1] ? after : after - 1];
}
