// One sequence, injection by injection, as it goes.

import { get, path, url } from "../../core/api.js";
import { badge, button, fill, h, table } from "../../core/dom.js";
import { when } from "../../core/format.js";
import { patch } from "../../core/patch.js";
import { poll } from "../../core/poll.js";
import { isCollector, onStatus } from "../../core/status.js";
import { meter, reason } from "../instrument/condition.js";
import { SAMPLE_COLUMNS } from "./sample.js";
import { steering } from "./steering.js";

const UNFINISHED = ["pending", "injecting", "running"];
const ROWS = 300;

/** As in "4 of 12 done, 1 skipped". */
export function tally({ injections }) {
  const count = (state) => injections.filter((one) => one.state === state).length;
  const others = ["skipped", "failed", "uncertain"]
    .filter(count)
    .map((state) => `${count(state)} ${state}`);
  return [`${count("done")} of ${injections.length} done`, ...others].join(", ");
}

export async function follow(root, id, signal) {
  const route = path`/sequences/${id}`;
  let sequence = await get(route);
  let runs = new Map();
  let showsAll = false;
  const head = h("div", { class: "row" });
  const waiting = h("div", { class: "stack live" });
  const body = h("section", { class: "card stack live injections" });
  const steer = steering(
    () => sequence,
    () => refresh(),
  );
  fill(root, h("div", { class: "stack" }, head, waiting, body));

  function render() {
    const { name, state, instrument, created, note, injections } = sequence;
    const finished = injections.filter((one) => !UNFINISHED.includes(one.state)).length;
    const first = Math.max(0, Math.min(finished - 20, injections.length - ROWS));
    const shown = showsAll ? injections : injections.slice(first, first + ROWS);
    const showAll = () => {
      showsAll = true;
      render();
    };
    const where = [
      isCollector() ? instrument : h("a", { href: path`#/instruments/${instrument}` }, instrument),
      `, submitted ${when(created)}`,
    ];
    patch(
      head,
      h("h1", {}, name || id),
      h("span", { class: "live", id: "state" }, badge(state)),
      h("span", { class: "muted" }, note),
      h("div", { class: "actions" }, steer.buttons()),
    );
    patch(
      body,
      meter(where, tally(sequence), finished / injections.length),
      table(columns(runs, steer), shown, (one) => ({
        class: one.state === "running" ? "current" : null,
      })),
      h(
        "div",
        { class: "row" },
        links(sequence),
        shown.length < injections.length && button(`Show all ${injections.length}`, showAll),
      ),
    );
  }

  async function fetchSequence(options) {
    const [found, listed] = await Promise.all([
      get(route, {}, options),
      get("/runs", { sequence: id, limit: ROWS }, options),
    ]);
    sequence = found;
    runs = new Map(listed.map((run) => [run.id, run]));
    render();
  }

  render();
  const refresh = poll(fetchSequence, 1500, signal, (error) =>
    patch(body, h("p", { class: "banner fail" }, error.message)),
  );
  onStatus(({ instruments }) => {
    const instrument = instruments.find((one) => one.name === sequence.instrument);
    patch(waiting, instrument && sequence.state === "running" && reason(instrument));
  }, signal);
}

function columns(runs, steer) {
  const remarks = (one) => [
    one.priority && "priority",
    one.replicate > 1 && `replicate ${one.replicate}`,
    one.repeat_of && `repeat of ${one.repeat_of}`,
    one.note,
  ];
  return [
    { heading: "No.", number: true, cell: ({ number }) => number },
    { heading: "State", cell: ({ state }) => badge(state) },
    ...SAMPLE_COLUMNS,
    { heading: "Method", cell: ({ method }) => h("span", { class: "unbroken" }, method) },
    {
      heading: "Run",
      cell: ({ run_id: run }) =>
        run && h("a", { class: "unbroken", href: path`#/run/${run}` }, run),
    },
    { heading: "Verdict", cell: ({ run_id: run }) => badge(runs.get(run)?.verdict) },
    { heading: "Note", cell: (one) => remarks(one).filter(Boolean).join("; ") },
    { heading: "", number: true, cell: steer.skipButton },
  ];
}

function links({ id, injections }) {
  if (!injections.some((one) => one.state === "done")) return null;
  const report = (format) =>
    h(
      "a",
      { href: url(path`/sequences/${id}/report`, { format }), download: true },
      format.toUpperCase(),
    );
  return [h("span", { class: "muted" }, "Report"), ["pdf", "html", "xlsx", "csv"].map(report)];
}
