// One instrument on the overview.

import { get, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { figure } from "../../core/format.js";
import { patch } from "../../core/patch.js";
import { poll } from "../../core/poll.js";
import { modules, progress, reason, stateName } from "../instrument/condition.js";

const SVG = "http://www.w3.org/2000/svg";
// Or a quiet baseline would fill the picture, which has no scale.
const LEAST_HEIGHT_IN_NOISE = 200;

export function instrumentCard(name, signal) {
  const href = path`#/instruments/${name}`;
  const head = h("a", { class: "state", href });
  const [above, below] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const reading = h("span");
  const line = document.createElementNS(SVG, "path");
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", "0 -4 1000 108");
  picture.setAttribute("preserveAspectRatio", "none");
  picture.append(line);
  const sketch = h(
    "a",
    { class: "sketch", href, hidden: true, "aria-label": `Live signal of ${name}` },
    reading,
    picture,
  );
  const element = h("article", {}, head, h("div", { class: "stack" }, above, sketch, below));
  let latest;
  let channel;

  async function drawSketch(options) {
    const channels = await get(path`/instruments/${name}/live`, { points: 400 }, options);
    channel = channels.find((one) => !one.auxiliary);
    sketch.hidden = !channel;
    if (!channel) return;
    const leastHeight = LEAST_HEIGHT_IN_NOISE * latest?.channels[channel.name]?.noise || 0;
    line.setAttribute("d", outline(channel.raw, latest?.run?.run_time_min ?? 0, leastHeight));
    showReading();
  }

  function showReading() {
    const now = latest?.channels[channel?.name];
    if (now)
      patch(reading, `${channel.name} `, h("strong", {}, figure(now.value, 4)), ` ${now.unit}`);
  }

  function update(instrument) {
    const isNewRun = latest && latest.run?.id !== instrument.run?.id;
    latest = instrument;
    if (isNewRun) drawNow();
    element.className = `card instrument ${instrument.state}`;
    patch(head, h("h2", {}, name), h("strong", {}, stateName(instrument)));
    patch(above, reason(instrument), progress(instrument));
    patch(below, modules(instrument));
    showReading();
  }

  const drawNow = poll(drawSketch, 2000, signal);
  return { element, update };
}

/** An SVG path in a box of 1000 by 100, broken at the trace's gaps. */
function outline({ time_min: times, values }, runTimeMin, leastHeight) {
  const known = values.filter((value) => value != null);
  const low = Math.min(...known);
  const height = Math.max(Math.max(...known) - low, leastHeight) || 1;
  const width = Math.max(times.at(-1), runTimeMin) - times[0] || 1;
  const step = (value, n) => {
    if (value == null) return "";
    const x = (1000 * (times[n] - times[0])) / width;
    const y = 100 - (100 * (value - low)) / height;
    return `${values[n - 1] == null ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}`;
  };
  return values.map(step).join("");
}
