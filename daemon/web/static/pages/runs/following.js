// Keeping what a page shows in step with its filters and with the store.

import { fill, h } from "../../core/dom.js";

/**
 * `load(signal)` fetches and shows. A newer load cancels an older one, so that a slow answer never
 * covers a later one. With `everyMs` it also repeats while the page is in view.
 */
export function follow(load, signal, everyMs) {
  const problem = h("p", { class: "banner fail", role: "alert", hidden: true });
  let current;

  async function reload() {
    current?.abort();
    const mine = new AbortController();
    current = mine;
    try {
      await load(AbortSignal.any([signal, mine.signal]));
      problem.hidden = true;
    } catch (error) {
      if (!mine.signal.aborted && !signal.aborted) fill(problem, error.message).hidden = false;
    }
    if (current === mine) current = undefined;
  }

  if (everyMs) {
    const timer = setInterval(() => current || document.hidden || reload(), everyMs);
    signal.addEventListener("abort", () => clearInterval(timer));
  }
  return { reload, problem };
}

/** A function that redraws `element` if the data differ, and keeps the keyboard's place in it. */
export function redrawing(element, render) {
  let shown;
  return (data) => {
    const text = JSON.stringify(data);
    if (text === shown) return;
    shown = text;
    const focused = element.contains(document.activeElement) && document.activeElement.dataset.key;
    const left = element.querySelector(".scroll")?.scrollLeft ?? 0;
    fill(element, render(data));
    element.querySelector(".scroll")?.scrollTo({ left });
    if (focused) {
      element.querySelector(`[data-key="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
    }
  };
}

export const nothing = (...words) => h("p", { class: "nothing muted" }, words);
export const runAddress = (id) => `#/run/${encodeURIComponent(id)}`;
