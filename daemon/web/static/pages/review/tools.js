// Choosing what the pointer does.

import { fill, h } from "../../core/dom.js";
import { onKeys } from "./keys.js";
import { deletePeak } from "./manual.js";

const SNAP = ["snap", "Ends on the signal"];
const VALLEYS = ["all_valleys", "Drop lines at valleys"];
const LOOKING = [
  { tool: "zoom", label: "Zoom", key: "z", hint: "Drag to zoom. Click a peak to select it." },
  { tool: "pan", label: "Pan", key: "p", hint: "Drag to move the view." },
];
const EDITING = [
  {
    tool: "draw_baseline",
    label: "Baseline",
    key: "b",
    hint: "Drag the new baseline.",
    options: [SNAP, VALLEYS],
  },
  { tool: "split_peak", label: "Split", key: "s", hint: "Click where the drop line goes." },
  {
    tool: "tangent_skim",
    label: "Skim",
    key: "t",
    hint: "Drag a line under the rider.",
    options: [SNAP, ["exponential", "Exponential"]],
  },
  {
    tool: "negative_peak",
    label: "Negative",
    key: "n",
    hint: "Drag a line over the dip.",
    options: [SNAP, VALLEYS],
  },
  { tool: "delete_peak", label: "Delete", key: "d", hint: "Click a peak, or drag across several." },
];

export function toolbar(review, actions) {
  const { view } = review;
  const tools = review.editable ? [...LOOKING, ...EDITING] : LOOKING;
  const take = (tool) => review.look({ tool }, "tool");
  const buttons = tools.map(({ tool, label, key }) =>
    h(
      "button",
      {
        type: "button",
        title: `${label} (${key.toUpperCase()})`,
        "aria-keyshortcuts": key,
        onclick: () => take(tool),
      },
      label,
    ),
  );
  const help = h("div", { class: "row hint" });
  const option = ([key, label]) => {
    const box = h("input", {
      type: "checkbox",
      checked: Boolean(view[key]),
      onchange: () => (view[key] = box.checked),
    });
    return h("label", { class: "check" }, box, label);
  };
  review.watch(["tool"], () => {
    for (const [index, each] of buttons.entries())
      each.ariaPressed = String(tools[index].tool === view.tool);
    const { hint, options = [] } = tools.find((each) => each.tool === view.tool);
    fill(help, h("span", { class: "muted" }, hint), options.map(option));
  });

  function step(by) {
    const place = review.peaks.indexOf(review.selectedPeak);
    const peak = place < 0 ? review.peaks.at(Math.min(0, by)) : review.peaks[place + by];
    if (peak) review.select(peak.rt_min);
  }

  onKeys(
    {
      ...Object.fromEntries(tools.map(({ key, tool }) => [key, () => take(tool)])),
      escape: () => take("zoom"),
      arrowleft: () => step(-1),
      arrowright: () => step(1),
      delete: () =>
        review.editable && review.selectedPeak && deletePeak(review, review.selectedPeak),
    },
    review.left,
  );
  return [
    h(
      "div",
      { class: "row" },
      h("div", { class: "tools", role: "group", "aria-label": "Tools" }, buttons),
      actions,
    ),
    help,
  ];
}
