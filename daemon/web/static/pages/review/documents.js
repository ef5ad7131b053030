// A run's logbook, and its files.

import { path, url } from "../../core/api.js";
import { badge, fill, h, table } from "../../core/dom.js";
import { when } from "../../core/format.js";
import { nothing } from "./wording.js";

const REPORTS = { pdf: "PDF", html: "HTML", xlsx: "Excel", csv: "CSV" };

export function logbook({ run }) {
  const columns = [
    { heading: "Time", cell: (entry) => h("time", {}, when(entry.time)) },
    { heading: "Level", cell: (entry) => badge(entry.level) },
    { heading: "Entry", cell: (entry) => entry.message },
  ];
  return run.logbook.length
    ? table(columns, run.logbook)
    : nothing("The logbook has nothing on this run.");
}

export function downloads(review) {
  const { run, stored, view } = review;
  const element = h("div", { class: "stack downloads" });
  const link = (label, route, query, name = "") =>
    h("a", { href: url(route, query), download: name }, label);
  const group = (title, links) =>
    h("div", { class: "row" }, h("span", { class: "muted" }, title), links);
  const reports = (route, query) =>
    Object.entries(REPORTS).map(([format, label]) => link(label, route, { format, ...query }));
  const [route, revision] = [path`/runs/${run.id}/download`, stored?.revision];
  review.watch(["status", "signal"], () =>
    fill(
      element,
      review.isDirty &&
        nothing("These files hold the stored revision, without your unsaved edits."),
      stored &&
        group(`Report of revision ${revision}`, [
          reports(route, { revision }),
          link("JSON", path`/runs/${run.id}/result`, { revision }, `${run.id}.json`),
        ]),
      group("Raw data", [
        link("CSV", route, { format: "raw.csv" }),
        link("Excel", route, { format: "raw.xlsx" }),
        link(view.signal ? `AIA of ${view.signal}` : "AIA", route, {
          format: "raw.cdf",
          signal: view.signal,
        }),
      ]),
      run.sequence &&
        group("Report of the sequence", reports(path`/sequences/${run.sequence.id}/report`)),
    ),
  );
  return element;
}
