// One instrument: its live signal, its controls, and what it has done lately.

import { get, path } from "../core/api.js";
import { badge, fill, h, table } from "../core/dom.js";
import { figure, NONE, when } from "../core/format.js";
import { patch } from "../core/patch.js";
import { poll } from "../core/poll.js";
import { onStatus } from "../core/status.js";
import { modules, progress, reason } from "./instrument/condition.js";
import { controls } from "./instrument/controls.js";
import { liveView } from "./instrument/live.js";

const RECENT = 8;
const MOST_AMOUNTS = 8;

export async function show(root, { parts: [name], signal }) {
  const known = (await get("/instruments")).find((one) => one.name === name);
  if (!known) throw new Error(`There is no instrument named ${name}.`);
  const state = h("span", { class: "live", id: "state" });
  const condition = h("section", { class: "card stack live condition" });
  const [results, logbook] = [h("div"), h("div")];
  const hasDevices = Object.keys(known.devices).length > 0;
  const commands = hasDevices ? controls(name) : null;
  const live = Object.keys(known.channels).length ? liveView(name, signal) : null;
  const card = (title, href, body) =>
    h("section", { class: "card live" }, h("h2", {}, h("a", { href }, title)), body);
  fill(
    root,
    h(
      "div",
      { class: "stack" },
      h("div", { class: "row" }, h("h1", {}, name), state, commands?.element),
      h("div", { class: live ? "beside" : null }, live?.element, condition),
      h(
        "div",
        { class: "halves" },
        card("Latest results", path`#/runs?instrument=${name}`, results),
        card("Logbook", path`#/logbook?instrument=${name}`, logbook),
      ),
    ),
  );

  onStatus((status) => {
    const instrument = status.instruments.find((one) => one.name === name);
    if (!instrument) return patch(state, badge("offline"));
    patch(state, badge(instrument.state));
    patch(condition, reason(instrument), progress(instrument), modules(instrument));
    commands?.update(instrument);
    live?.update(instrument);
  }, signal);

  async function showRecent(options) {
    const query = { instrument: name, limit: RECENT };
    const [runs, entries] = await Promise.all([
      get("/runs", query, options),
      get("/logbook", query, options),
    ]);
    patch(
      results,
      runs.length ? resultTable(runs.reverse()) : h("p", { class: "muted" }, "No runs yet."),
    );
    patch(logbook, table(ENTRY_COLUMNS, entries.reverse()));
  }
  poll(showRecent, 3000, signal, (error) =>
    patch(results, h("p", { class: "banner fail" }, error.message)),
  );
}

/** The time alone, for today. */
function clock(label) {
  const [day, time] = when(label).split(" ");
  return h(
    "span",
    { class: "muted unbroken" },
    when(Date.now()).startsWith(day) ? time : `${day} ${time}`,
  );
}

const ENTRY_COLUMNS = [
  { heading: "Time", cell: (entry) => clock(entry.time) },
  {
    heading: "Event",
    cell: (entry) => [entry.level !== "info" && [badge(entry.level), " "], entry.message],
  },
];

function amount({ amounts, units, provisional }, compound) {
  if (amounts[compound] == null) return NONE;
  const text = [figure(amounts[compound], 4), " ", h("small", { class: "muted" }, units[compound])];
  return provisional ? h("em", { title: "Provisional" }, text, "*") : text;
}

function resultTable(runs) {
  const compounds = [...new Set(runs.flatMap((run) => Object.keys(run.amounts)))];
  const outcome = (run) => (run.state === "complete" ? (run.verdict ?? run.state) : run.state);
  return table(
    [
      { heading: "Started", cell: (run) => clock(run.started) },
      {
        heading: "Sample",
        cell: (run) => h("a", { href: path`#/run/${run.id}` }, run.sample?.name || run.id),
      },
      { heading: "Outcome", cell: (run) => badge(outcome(run)) },
      { heading: "Peaks", number: true, cell: (run) => run.peaks ?? NONE },
      ...compounds.slice(0, MOST_AMOUNTS).map((compound) => ({
        heading: compound,
        number: true,
        cell: (run) => amount(run, compound),
      })),
    ],
    runs,
  );
}
