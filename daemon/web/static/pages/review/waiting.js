// A run that is still going, or that has no result.

import { get, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { chromatogram } from "./chromatogram.js";
import { downloads, logbook } from "./documents.js";
import { gaps } from "./summary.js";
import { tabs } from "./tabs.js";

const LOOK_EVERY_MS = 2000;

export function noResult(review) {
  const { run } = review;
  awaitResult(review);
  const below = tabs(review, "records", [
    { name: "Logbook", build: logbook },
    run.state !== "running" && { name: "Downloads", build: downloads },
  ]);
  return [
    explanation(run),
    h("section", { class: "card" }, chromatogram(review), gaps(run)),
    below,
  ];
}

function explanation(run) {
  const banner = (kind, ...children) => h("p", { class: `banner ${kind}` }, children);
  if (run.state === "running") {
    const live = h("a", { href: path`#/instruments/${run.instrument}` }, "Watch it live");
    return banner(
      "info",
      "This run is still going. Below is what it had recorded when you came; its result will appear here. ",
      live,
    );
  }
  const failure = run.logbook.findLast((entry) => entry.kind === "processing_failed");
  return failure
    ? banner("fail", `This run has no result: ${failure.message}`)
    : banner("info", "This run has no result yet. It will appear here once the run is processed.");
}

/** Listing runs does not count as activity, so an unattended page still locks. */
function awaitResult({ run, left, reopen }) {
  async function look() {
    try {
      const now = (await get("/runs", { text: run.id }, { signal: left })).find(
        (each) => each.id === run.id,
      );
      if (now && (now.revision != null || now.state !== run.state)) await reopen();
    } catch {
      // The frame says when the daemon is out of reach.
    }
    if (!left.aborted) setTimeout(look, LOOK_EVERY_MS);
  }
  setTimeout(look, LOOK_EVERY_MS);
}
