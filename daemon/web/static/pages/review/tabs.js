// A card of tabs. Each is built when it is first opened.

import { fill, h } from "../../core/dom.js";

/** `place` is the card's class, and the key under which the view keeps its open tab. */
export function tabs(review, place, given) {
  const all = given.filter(Boolean).map((tab) => ({
    ...tab,
    panel: h("div", { role: "tabpanel", "aria-label": tab.name }),
    handle: h("button", { type: "button", role: "tab", onclick: () => open(tab.name) }),
  }));

  function open(name) {
    review.view[place] = name;
    for (const tab of all) {
      const isOpen = tab.name === name;
      tab.panel.hidden = !isOpen;
      tab.handle.ariaSelected = String(isOpen);
      tab.handle.tabIndex = isOpen ? 0 : -1;
      if (isOpen && !tab.panel.hasChildNodes()) fill(tab.panel, tab.build(review));
    }
  }

  function step(event) {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    const next = all.at(
      (all.findIndex((tab) => tab.name === review.view[place]) + by) % all.length,
    );
    open(next.name);
    next.handle.focus();
  }

  review.watch(["result", "signal"], () => {
    for (const { handle, name, count } of all)
      fill(handle, name, count?.() ? h("small", {}, count()) : null);
  });
  open((all.find((tab) => tab.name === review.view[place]) ?? all[0]).name);
  const list = h(
    "div",
    { role: "tablist", onkeydown: step },
    all.map((tab) => tab.handle),
  );
  return h(
    "section",
    { class: `card tabbed ${place}` },
    list,
    all.map((tab) => tab.panel),
  );
}
