// The logbook, newest first, as it is written.

import { get } from "../core/api.js";
import { badge, button, fill, h, table } from "../core/dom.js";
import { when } from "../core/format.js";
import { choice, entry, filterForm, remember, sources, span, valuesOf } from "./runs/filters.js";
import { follow, nothing, redrawing, runAddress } from "./runs/following.js";

const PAGE = 200;
const MOST = 1000;
const REFRESH_MS = 2000;
const LEVELS = [
  ["", "All"],
  ["warning", "Warnings and errors"],
  ["error", "Errors"],
];
const PLACE = {
  heading: "Instrument",
  cell: ({ controller, instrument }) =>
    h("span", { class: "unbroken" }, [controller, instrument].filter(Boolean).join(" / ")),
};
const COLUMNS = [
  { heading: "Time", cell: (entry) => when(entry.time) },
  { heading: "Level", cell: (entry) => entry.level !== "info" && badge(entry.level) },
  { heading: "Instrument", cell: (entry) => entry.instrument },
  { heading: "Message", cell: (entry) => entry.message },
  {
    heading: "Run",
    cell: ({ run_id }) =>
      run_id && h("a", { href: runAddress(run_id), "data-key": run_id }, run_id),
  },
];

export async function show(root, { query, signal }) {
  const { id, instruments, controllers } = await sources(signal);
  const isFleet = controllers.some((each) => each !== id);
  const columns = isFleet ? COLUMNS.with(2, PLACE) : COLUMNS;
  const controls = [
    isFleet && choice("Controller", "controller", [["", "All"], ...controllers], query),
    choice("Instrument", "instrument", [["", "All"], ...instruments], query),
    choice("Level", "level", LEVELS, query),
    entry("Up to", "to", "date", query),
  ];
  const form = filterForm(controls, search, signal);
  const list = h("div", { class: "log-list live" });
  const more = h("div", { class: "more muted" });
  const draw = redrawing(list, (entries) =>
    entries.length ? table(columns, entries) : nothing("No entry matches."),
  );
  const older = button("Older entries", () => {
    limit += PAGE;
    return reload();
  });
  const { reload, problem } = follow(load, signal, REFRESH_MS);
  const full = h("span", {}, `These are the newest ${MOST}. Set “Up to” for earlier days.`);
  let limit = PAGE;

  async function load(signal) {
    const { controller, instrument, level, to } = valuesOf(form);
    const asked = { controller, instrument, level, until: span({ to }).until, limit };
    const entries = await get("/logbook", asked, { signal });
    draw(entries.reverse());
    older.hidden = entries.length < limit || limit >= MOST;
    full.hidden = entries.length < MOST;
  }

  function search() {
    remember("logbook", valuesOf(form));
    limit = PAGE;
    reload();
  }

  older.hidden = full.hidden = true;
  const card = h("section", { class: "card" }, list, fill(more, older, full));
  fill(root, h("div", { class: "stack records" }, h("h1", {}, "Logbook"), form, problem, card));
  await reload();
}
