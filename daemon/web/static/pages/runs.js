// Searching runs, and choosing some to overlay.

import { get } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { MOST_RUNS } from "./overlay/colours.js";
import {
  choice,
  entry,
  filterForm,
  remember,
  SAMPLE_TYPES,
  sources,
  span,
  valuesOf,
} from "./runs/filters.js";
import { follow, nothing, redrawing } from "./runs/following.js";
import { runTable } from "./runs/list.js";

const PAGE = 50;
const REFRESH_MS = 3000;
const STATES = [["", "All"], "running", "complete", "aborted", "interrupted"];
// Outlives the page, so that runs can be gathered from several searches.
const ticked = new Set();

export async function show(root, { query, signal }) {
  const known = await sources(signal);
  const list = h("div", { class: "run-list live" });
  const tray = h("div", { class: "actions" });
  const older = button("Older runs", loadOlder, { hidden: true });
  const form = filterForm(controls(known, query), search, signal);
  const { reload, problem } = follow(loadNewest, signal, REFRESH_MS);
  const draw = redrawing(list, (found) =>
    found.length ? runTable(found, { ownId: known.id, ticked, tick }) : nothing("No run matches."),
  );
  let filters = valuesOf(form);
  let runs = [];

  async function fetchPage(before, signal) {
    const { from, to, ...rest } = filters;
    const asked = { ...rest, ...span({ from, to }), before, limit: PAGE + 1 };
    const found = (await get("/runs", asked, { signal })).reverse();
    return { page: found.slice(0, PAGE), hasMore: found.length > PAGE };
  }

  async function loadNewest(signal) {
    const { page, hasMore } = await fetchPage(null, signal);
    // Older pages stay for as long as they join up with the newest.
    const joint = hasMore ? runs.findIndex((run) => run.id === page.at(-1).id) : -1;
    const kept = joint < 0 ? [] : runs.slice(joint + 1);
    if (!kept.length) older.hidden = !hasMore;
    runs = [...page, ...kept];
    draw(runs);
  }

  async function loadOlder() {
    const [asked, last] = [filters, runs.at(-1)?.id];
    const { page, hasMore } = await fetchPage(last, signal);
    if (asked !== filters || last !== runs.at(-1)?.id) return;
    older.hidden = !hasMore;
    runs = [...runs, ...page];
    draw(runs);
  }

  function search() {
    filters = valuesOf(form);
    remember("runs", filters);
    runs = [];
    reload();
  }

  function tick(id, isOn) {
    if (isOn) ticked.add(id);
    else ticked.delete(id);
    showTray();
  }

  function untick() {
    ticked.clear();
    for (const box of list.querySelectorAll("input")) box.checked = false;
    showTray();
  }

  function showTray() {
    if (!ticked.size) return fill(tray, h("span", { class: "muted" }, "Tick runs to overlay them"));
    const open = () => (location.hash = `#/overlay?runs=${[...ticked].map(encodeURIComponent)}`);
    const disabled = ticked.size > MOST_RUNS;
    const label = disabled ? `Overlay ${MOST_RUNS} at most` : `Overlay ${ticked.size}`;
    fill(tray, button("Clear", untick), button(label, open, { class: "primary", disabled }));
  }

  showTray();
  const heading = h("div", { class: "row heading" }, h("h1", {}, "Runs"), tray);
  const card = h("section", { class: "card" }, list, h("div", { class: "more" }, older));
  fill(root, h("div", { class: "stack records" }, heading, form, problem, card));
  await reload();
}

function controls({ instruments, controllers }, query) {
  const placeholder = "Sample, LIMS id, sequence or run";
  return [
    entry("Search", "text", "search", query, { placeholder }),
    (controllers.length > 1 || query.has("controller")) &&
      choice("Controller", "controller", [["", "All"], ...controllers], query),
    choice("Instrument", "instrument", [["", "All"], ...instruments], query),
    choice("Type", "sample_type", SAMPLE_TYPES, query),
    choice("State", "state", STATES, query),
    entry("From", "from", "date", query),
    entry("To", "to", "date", query),
    query.has("sequence") && entry("Sequence", "sequence", "text", query),
  ];
}
