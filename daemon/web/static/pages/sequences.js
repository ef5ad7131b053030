// The newest sequences under the form for a new one, or else one sequence.

import { get, path } from "../core/api.js";
import { badge, fill, h, table } from "../core/dom.js";
import { when } from "../core/format.js";
import { patch } from "../core/patch.js";
import { poll } from "../core/poll.js";
import { may } from "../core/session.js";
import { isCollector, onStatus } from "../core/status.js";
import { follow, tally } from "./sequences/follow.js";
import { submission } from "./sequences/submit.js";

const COLUMNS = [
  {
    heading: "Sequence",
    cell: ({ id, name }) => h("a", { href: path`#/sequences/${id}` }, name || id),
  },
  {
    heading: "Instrument",
    cell: ({ controller, instrument }) =>
      isCollector() ? `${controller ?? "?"} / ${instrument}` : instrument,
  },
  { heading: "State", cell: ({ state }) => badge(state) },
  { heading: "Injections", cell: (sequence) => h("span", { class: "unbroken" }, tally(sequence)) },
  { heading: "Submitted", cell: ({ created }) => h("span", { class: "unbroken" }, when(created)) },
  { heading: "Note", cell: ({ note }) => note },
];
const PAGE = 20;
const MOST = 200;

export async function show(root, { parts: [id], query, signal }) {
  if (id) return follow(root, id, signal);
  const status = await new Promise((resolve) => onStatus(resolve, signal));
  const instruments = status.controllers
    ? []
    : (await get("/instruments")).filter((one) => Object.keys(one.devices).length);
  const list = h("div", { class: "live" });
  let limit = PAGE;
  const showOlder = () => {
    limit = MOST;
    refresh();
  };
  const older = h("button", { type: "button", hidden: true, onclick: showOlder }, "Show older");
  const canSubmit = may("sequence") && instruments.length > 0;
  fill(
    root,
    h(
      "div",
      { class: "stack" },
      h("h1", {}, "Sequences"),
      canSubmit && submission(instruments, query.get("instrument")),
      h("section", { class: "card" }, list, older),
    ),
  );

  async function showList(options) {
    const found = await get("/sequences", { limit }, options);
    older.hidden = limit === MOST || found.length < limit;
    patch(
      list,
      found.length
        ? table(COLUMNS, found.reverse())
        : h("p", { class: "muted" }, "No sequences yet."),
    );
  }
  const refresh = poll(showList, 3000, signal, (error) =>
    patch(list, h("p", { class: "banner fail" }, error.message)),
  );
}
