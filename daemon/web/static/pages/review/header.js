// What the run is, and the way to its neighbours in the sequence.

import { get, path } from "../../core/api.js";
import { badge, fill, h } from "../../core/dom.js";
import { when } from "../../core/format.js";
import { onStatus } from "../../core/status.js";
import { onKeys } from "./keys.js";
import { reviewOf } from "./signing.js";
import { handOn } from "./state.js";
import { facts } from "./wording.js";

export function header(review) {
  const { run, stored } = review;
  const badges = h("span", { class: "row" });
  review.watch(["result"], () => {
    const signed = stored && !review.isDirty && badge(reviewOf(run, stored.revision));
    fill(
      badges,
      run.state !== "complete" && badge(run.state),
      badge(review.result?.verdict?.status),
      signed,
    );
  });
  const title = h(
    "div",
    { class: "row" },
    h("h1", {}, run.sample?.name || run.id),
    badges,
    run.sequence && stepper(review),
  );
  return h("header", {}, title, about(review));
}

function about({ run, stored, left }) {
  const { sample, sequence } = run;
  const instrument = h("span", {}, run.instrument);
  onStatus((status) => {
    const text =
      status.id === run.controller ? run.instrument : `${run.instrument} on ${run.controller}`;
    if (instrument.textContent !== text) fill(instrument, text);
  }, left);
  return facts([
    ["Run", run.id],
    ["Instrument", instrument],
    ["Started", when(run.started)],
    ["Type", sample && [sample.type, sample.level].filter(Boolean).join(" ")],
    ["Vial", sample?.vial],
    ["Dilution", sample?.dilution !== 1 && sample?.dilution],
    ["LIMS", sample?.lims_id],
    ["Sequence", sequence && h("a", { href: path`#/sequences/${sequence.id}` }, sequence.name)],
    ["Method", stored?.method && `${stored.method.name} (${stored.method.revision})`],
    ["Revision", stored && revisionOf(stored.revision, run)],
  ]);
}

function stepper(review) {
  const { run, left } = review;
  const element = h("nav", { class: "actions stepper", "aria-label": "Runs of the sequence" });

  function go(injection) {
    if (!injection) return;
    handOn(review.view);
    location.hash = path`#/run/${injection.run_id}`;
  }

  function show({ injections }) {
    const done = injections.filter((each) => each.run_id);
    const place = done.findIndex((each) => each.run_id === run.id);
    if (place < 0) return;
    const [before, after] = [done[place - 1], done[place + 1]];
    const step = (text, label, key, to) =>
      h(
        "button",
        {
          type: "button",
          "aria-label": label,
          title: `${label} (${key})`,
          disabled: !to,
          onclick: () => go(to),
        },
        text,
      );
    const options = done.map((each, index) =>
      h("option", { selected: index === place }, `${each.number}. ${each.sample.name}`),
    );
    function choose({ target }) {
      go(done[target.selectedIndex]);
      target.selectedIndex = place;
    }
    const choice = h("select", { "aria-label": "Injection", onchange: choose }, options);
    fill(
      element,
      step("‹", "Previous run", "[", before),
      choice,
      step("›", "Next run", "]", after),
    );
    onKeys({ "[": () => go(before), "]": () => go(after) }, left);
  }

  const fail = (error) => fill(element, h("span", { class: "muted" }, error.message));
  get(path`/sequences/${run.sequence.id}`, {}, { signal: left }).then(show, fail);
  return element;
}

/** An archive's numbers leap, so there the newest is no count. */
function revisionOf(number, { revision, revisions }) {
  return revision === revisions.length
    ? `${number} of ${revision}`
    : `${number} (newest: ${revision})`;
}
