// The live signal: which channel and span are shown, and fetching just that from the daemon.

import { get, path } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { figure } from "../../core/format.js";
import { patch } from "../../core/patch.js";
import { poll } from "../../core/poll.js";
import { liveChart } from "./chart.js";

// The minutes that each choice follows.
const SPANS = { "Whole run": null, "60 min": 60, "10 min": 10, "1 min": 1 };

export function liveView(name, signal) {
  let status;
  let channels = [];
  let span = "Whole run";
  let zoom = null;
  let isZoomFinal = false;
  const chart = liveChart({ onZoom: (range) => look(span, range), signal });
  const choose = (label, onchange) => h("select", { "aria-label": label, hidden: true, onchange });
  const [detector, overlay] = [
    choose("Channel", () => look(span, zoom, true)),
    choose("Overlay", redraw),
  ];
  const spans = Object.keys(SPANS).map((label) =>
    h("button", { type: "button", onclick: () => look(label, null) }, label),
  );
  const quality = h("span", { class: "actions quality" });
  const problem = h("p", { class: "banner fail", hidden: true });
  const bar = h(
    "div",
    { class: "row" },
    detector,
    overlay,
    h("div", { class: "segments", role: "group", "aria-label": "Follow" }, spans),
    quality,
  );

  function look(newSpan, newZoom, rescale = !newZoom) {
    [span, zoom, isZoomFinal] = [newSpan, newZoom, false];
    if (rescale) chart.rescale();
    markSpan();
    fetchNow();
  }

  function markSpan() {
    for (const one of spans) one.setAttribute("aria-pressed", !zoom && one.textContent === span);
  }

  const named = (select) => channels.find((one) => one.name === select.value);

  async function fetchTraces(options) {
    const isSameRun = named(detector)?.run_id === status?.run?.id;
    if (document.hidden || (isZoomFinal && isSameRun)) return;
    const asked = zoom;
    const query = asked ? { start_min: asked[0], end_min: asked[1] } : { last_min: SPANS[span] };
    const points = Math.min(4000, Math.max(600, 2 * chart.element.clientWidth));
    const answer = await get(path`/instruments/${name}/live`, { ...query, points }, options);
    if (asked !== zoom) return;
    channels = answer;
    problem.hidden = true;
    offerChannels();
    const wasDrawn = await redraw();
    // A span whose baseline has settled will not change, and is costly to read again.
    const settledMin = named(detector)?.baseline.time_min.at(-1);
    isZoomFinal = wasDrawn && asked != null && asked === zoom && settledMin > asked[1];
  }

  function offerChannels() {
    if (detector.length || !channels.length) return;
    const option = ({ name }) => h("option", { value: name }, name);
    const auxiliary = channels.filter((one) => one.auxiliary);
    fill(detector, [...channels.filter((one) => !one.auxiliary), ...auxiliary].map(option)).hidden =
      false;
    fill(overlay, h("option", { value: "" }, "No overlay"), auxiliary.map(option)).hidden =
      !auxiliary.length;
    overlay.value = auxiliary.find((one) => one.name.includes("pressure"))?.name ?? "";
    showQuality();
  }

  function redraw() {
    const channel = named(detector);
    return channel && chart.show(channel, named(overlay), zoom ?? followed(channel));
  }

  function followed({ raw, last_min: last, run_id: run }) {
    const first = raw.time_min[0] ?? 0;
    const minutes = SPANS[span];
    if (minutes) {
      const start = Math.max(first, (last ?? 0) - minutes);
      return [start, start + minutes];
    }
    const planned = run && run === status?.run?.id ? status.run.run_time_min : 0;
    return [first, Math.max(last ?? 0, planned ?? 0, first + 0.05)];
  }

  function showQuality() {
    const now = status?.channels[detector.value];
    if (!now) return;
    const fact = (label, value, unit) =>
      h(
        "span",
        {},
        h("span", { class: "muted" }, label),
        ` ${figure(value, 3)} ${value == null ? "" : unit}`,
      );
    patch(
      quality,
      fact("Noise (SD)", now.noise, now.unit),
      fact("Drift", now.drift_per_h, `${now.unit}/h`),
    );
  }

  function update(instrument) {
    status = instrument;
    showQuality();
  }

  markSpan();
  const fetchNow = poll(fetchTraces, 500, signal, (error) => {
    fill(problem, error.message).hidden = false;
  });
  return {
    element: h("section", { class: "card stack live signal" }, bar, problem, chart.element),
    update,
  };
}
