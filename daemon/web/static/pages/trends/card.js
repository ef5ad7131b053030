// A control chart with its title, its statistics, and its values as a table.

import { badge, h, table } from "../../core/dom.js";
import { figure, fixed, when } from "../../core/format.js";
import { runAddress } from "../runs/following.js";
import { isOutlier } from "./chart.js";

const TITLES = new Map([
  ["amount", "Amount"],
  ["rt_min", "Retention time"],
  ["area", "Area"],
  ["plates_ep", "Plates (EP)"],
  ["tailing", "Tailing"],
  ["noise.six_sigma", "Noise (6σ)"],
  ["noise.drift_per_h", "Drift"],
]);

export const isNoise = (trend) => trend.figure.startsWith("noise.");

/** The chart is to be drawn in the card's `.plot`. */
export function card(trend) {
  const title = TITLES.get(trend.figure) ?? trend.figure;
  const counted = (kind, words, test) => {
    const count = trend.points.filter(test).length;
    return count > 0 && h("span", { class: `badge ${kind}` }, `${count} ${words}`);
  };
  const heading = h(
    "div",
    { class: "row" },
    h("h2", {}, title, " ", h("span", { class: "muted" }, trend.subject)),
    counted("fail", "failed", (point) => point.status === "fail"),
    counted("warning", "warned", (point) => point.status === "warning"),
    counted("warning", "not evaluated", (point) => point.status === "not_evaluated"),
    counted("info", "beyond 3 SD", (point) => isOutlier(point, trend)),
  );
  const plot = h("div", {
    class: "plot",
    role: "img",
    "aria-label": `${title} of ${trend.subject}`,
  });
  const values = h("details", {}, h("summary", {}, statistics(trend)));
  values.addEventListener("toggle", () => values.append(valueTable(trend)), { once: true });
  return h("section", { class: "card" }, heading, plot, values);
}

function statistics({ mean, sd, unit, points }) {
  const count = points.filter((point) => point.value != null).length;
  return [
    `n ${count}${count < points.length ? ` of ${points.length}` : ""}`,
    `mean ${figure(mean)} ${unit}`,
    sd != null && `SD ${figure(sd, 3)}`,
    sd != null && mean > 0 && `RSD ${fixed((100 * sd) / mean, 2)} %`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function valueTable({ points }) {
  const link = ({ run_id, sample }) => h("a", { href: runAddress(run_id) }, sample ?? run_id);
  const columns = [
    { heading: "Started", cell: (point) => when(point.started) },
    { heading: "Sample", cell: link },
    { heading: "Value", number: true, cell: (point) => figure(point.value) },
    { heading: "Status", cell: (point) => badge(point.status) },
  ];
  return table(columns, points.toReversed());
}
