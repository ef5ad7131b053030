// One run: its chromatogram, its result, and all that a reviewer does with them.

import { get, path } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { calibration } from "./review/calibration.js";
import { chromatogram } from "./review/chromatogram.js";
import { downloads, logbook } from "./review/documents.js";
import { eventsPanel } from "./review/events.js";
import { header } from "./review/header.js";
import { peakTable, suitability } from "./review/peaks.js";
import { changesPanel, revisions } from "./review/revisions.js";
import { newWarnings, notices, saving } from "./review/saving.js";
import { signing } from "./review/signing.js";
import { Review, viewFor } from "./review/state.js";
import { summary } from "./review/summary.js";
import { tabs } from "./review/tabs.js";
import { toolbar } from "./review/tools.js";
import { noResult } from "./review/waiting.js";

export async function show(root, { parts: [id], query, signal }) {
  if (!id) throw new Error("The address names no run. Choose one under Runs.");
  let shown = new AbortController();
  let view;

  /** The page stays as it is until all has arrived, so a failure loses no edits. */
  async function open(revision, carried) {
    const loaded = await load(id, revision, signal);
    shown.abort();
    shown = new AbortController();
    view ??= viewFor(loaded.run);
    const review = new Review({
      ...loaded,
      view,
      reopen,
      left: AbortSignal.any([signal, shown.signal]),
    });
    fill(
      root,
      h(
        "div",
        { class: "review stack" },
        header(review),
        review.stored ? body(review) : noResult(review),
      ),
    );
    if (carried) review.carryOver(carried);
  }

  async function reopen(carried) {
    await open(null, carried);
    history.replaceState(null, "", path`#/run/${id}`);
  }

  await open(query.get("revision"));
}

async function load(id, asked, signal) {
  const run = await get(path`/runs/${id}`, {}, { signal });
  const revision = asked ?? run.revision;
  if (run.revision == null) return { run };
  const [stored, integration] = await Promise.all(
    ["result", "integration"].map((part) =>
      get(path`/runs/${run.id}/${part}`, { revision }, { signal }),
    ),
  );
  return { run, stored, integration };
}

function body(review) {
  const side = tabs(review, "side", [
    { name: "Results", build: summary },
    { name: "Integration", build: eventsPanel },
    review.editable && { name: "Changes", build: changesPanel, count: () => review.changes.length },
  ]);
  const below = tabs(review, "below", [
    { name: "Peaks", build: peakTable, count: () => review.peaks.length },
    { name: "Suitability", build: suitability },
    { name: "Calibration", build: calibration },
    { name: "Revisions", build: revisions, count: () => review.run.revisions.length },
    { name: "Signatures", build: signing },
    { name: "Logbook", build: logbook },
    { name: "Downloads", build: downloads },
  ]);
  const plot = h(
    "section",
    { class: "card trace" },
    toolbar(review, review.editable && saving(review)),
    chromatogram(review),
    newWarnings(review),
  );
  return [notices(review), h("div", { class: "panes" }, plot, side, below)];
}
