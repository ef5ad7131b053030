// The small inputs of the event tables.

import { h } from "../../core/dom.js";
import { words } from "./wording.js";

/** Calls `set` with a number, or with null if it may be empty. What is no number is not passed on. */
export function numberInput(value, set, attributes) {
  const input = h("input", { type: "number", step: "any", value, ...attributes });
  input.addEventListener("change", () => {
    if (input.reportValidity()) set(input.value === "" ? null : input.valueAsNumber);
  });
  return input;
}

export function choice(value, values, set, attributes) {
  const options = values.map((each) =>
    h("option", { value: each, selected: each === value }, words(each)),
  );
  return h("select", { onchange: ({ target }) => set(target.value), ...attributes }, options);
}

export const remover = (label, onclick) =>
  h("button", { type: "button", class: "remove", "aria-label": label, title: label, onclick }, "×");

/**
 * Keep a form in step with the draft. Returns a wrapper for edits that the form shows already,
 * which must not rebuild it, or the focus would be lost on the way to the next input.
 */
export function inStep(review, render) {
  let isOwn = false;
  review.on("draft", () => isOwn || render());
  review.on("signal", render);
  return (edit) => {
    isOwn = true;
    edit();
    isOwn = false;
  };
}
