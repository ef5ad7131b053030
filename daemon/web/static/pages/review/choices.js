// Choosing the signal on show, and the traces behind it.

import { fill, h } from "../../core/dom.js";

const COLOURS = ["pressure", "corrected", "muted"];

/** The name of a trace's colour when it is drawn behind the signal. */
export const colourBehind = (view, name) => COLOURS[view.extras.indexOf(name) % COLOURS.length];

export function traceChoices(review, traces) {
  const { view } = review;
  const signals = traces.filter((each) => !each.auxiliary);
  const options = signals.map(({ name }) => h("option", { value: name }, name));
  const choose = () => review.look({ signal: choice.value, y: null }, "signal");
  const choice = h(
    "select",
    { "aria-label": "Signal", hidden: signals.length < 2, onchange: choose },
    options,
  );
  const others = h("span", { class: "row" });

  function box({ name }) {
    const input = h("input", {
      type: "checkbox",
      checked: view.extras.includes(name),
      onchange: toggle,
    });
    const label = h("label", { class: "check" }, input, name);
    const tint = () =>
      (label.style.color = input.checked ? `var(--${colourBehind(view, name)})` : "");
    function toggle() {
      // A trace that is switched off leaves its place empty, so that the others keep their colours.
      const extras = view.extras.map((each) => (each === name ? null : each));
      if (input.checked)
        extras[extras.includes(null) ? extras.indexOf(null) : extras.length] = name;
      review.look({ extras }, "view");
      tint();
    }
    tint();
    return label;
  }

  review.watch(["signal"], () => {
    choice.value = view.signal;
    const boxes = traces.filter((each) => each.name !== view.signal).map(box);
    fill(others, boxes.length > 0 && h("span", { class: "muted" }, "Also show"), boxes);
  });
  return [choice, others];
}
