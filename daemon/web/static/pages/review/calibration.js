// The calibration curves that the result used, and where this sample lies on them.

import { get, path } from "../../core/api.js";
import { fill, h, table } from "../../core/dom.js";
import { figure, fixed } from "../../core/format.js";
import { asText, axis, colour, draw } from "../../core/plot.js";
import { line } from "./shapes.js";
import { facts, heading, nothing, words } from "./wording.js";

export function calibration(review) {
  const { run, stored, left } = review;
  const curves = stored.calibration?.curves ?? [];
  if (!curves.length) return nothing("This result used no calibration.");
  const [plot, about] = [h("div", { class: "plot curve" }), h("div", {}, nothing("Loading…"))];
  const lines = get(path`/runs/${run.id}/curves`, { revision: stored.revision }, { signal: left });
  const options = curves.map(({ name }) =>
    h(
      "option",
      { value: name, selected: name === (review.selectedPeak?.compound ?? review.view.curve) },
      name,
    ),
  );
  const choice = h("select", { "aria-label": "Curve", onchange: show }, options);

  async function show() {
    try {
      const all = await lines;
      const curve = curves[choice.selectedIndex];
      const sample = placeOn(curve, review.result);
      review.view.curve = curve.name;
      fill(about, describe(curve, sample, stored.calibration));
      await draw(
        plot,
        ...figureOf(
          curve,
          all.find(({ name }) => name === curve.name),
          sample,
        ),
        left,
        { displayModeBar: false },
      );
    } catch (error) {
      fill(about, h("p", { class: "banner fail" }, error.message));
    }
  }

  review.watch(["result"], show);
  return h("div", { class: "halves" }, plot, h("div", {}, choice, about));
}

/** On the curve's axes, which are ratios where it has an internal standard. */
function placeOn(curve, { compounds }) {
  const own = compounds.find((each) => each.name === curve.name);
  const standard = compounds.find((each) => each.name === curve.istd);
  const [perAmount, perResponse] = curve.istd
    ? [standard?.curve_amount, standard?.[curve.response]]
    : [1, 1];
  if (own?.curve_amount == null || own[curve.response] == null || !perAmount || !perResponse)
    return null;
  return { amount: own.curve_amount / perAmount, response: own[curve.response] / perResponse };
}

function figureOf(curve, fit, sample) {
  const marks = (name, points, key, marker, more) => ({
    name,
    mode: "markers",
    x: points.map((point) => point.amount),
    y: points.map((point) => point[key]),
    marker,
    hovertemplate: "%{x:.5g}, %{y:.5g}",
    ...more,
  });
  const dot = {
    color: colour("raw"),
    size: 8,
    symbol: curve.points.map((point) => (point.carried_over ? "circle-open" : "circle")),
  };
  const data = [
    fit?.lower && line(fit.x, fit.lower, { width: 0 }, { showlegend: false }),
    fit?.upper &&
      line(
        fit.x,
        fit.upper,
        { width: 0 },
        { fill: "tonexty", fillcolor: "#1e88e530", name: asText(fit.band_label) },
      ),
    fit && line(fit.x, fit.y, { color: colour("raw"), width: 1.3 }, { showlegend: false }),
    marks("Standards", curve.points, "response", dot),
    marks("Residual", curve.points, "residual_percent", dot, { yaxis: "y2", showlegend: false }),
    sample &&
      marks("This sample", [sample], "response", {
        color: colour("baseline"),
        size: 12,
        symbol: "diamond",
      }),
  ];
  const worst =
    1.4 * Math.max(0.01, ...curve.points.map((point) => Math.abs(point.residual_percent ?? 0)));
  const layout = {
    xaxis: axis(
      curve.istd ? `Amount ratio to ${curve.istd}` : `Amount${curve.unit && ` (${curve.unit})`}`,
      { anchor: "y2" },
    ),
    yaxis: axis(heading(curve.response) + (curve.istd ? " ratio" : ""), { domain: [0.32, 1] }),
    yaxis2: axis("Residual %", {
      domain: [0, 0.24],
      range: [-worst, worst],
      zeroline: true,
      zerolinecolor: colour("muted"),
    }),
  };
  return [data.filter(Boolean), layout];
}

function describe(curve, sample, { standards }) {
  const number = (title, cell) => ({ heading: title, number: true, cell });
  const ratio = curve.istd ? " ratio" : "";
  const columns = [
    number("Level", (point) => `${point.level}${point.carried_over ? " (carried over)" : ""}`),
    number(`Amount${ratio}`, (point) => figure(point.amount)),
    number(heading(curve.response) + ratio, (point) => figure(point.response)),
    number("Residual %", (point) => fixed(point.residual_percent, 2)),
  ];
  return [
    curve.flags.map((flag) => h("span", { class: "badge warning" }, words(flag))),
    facts([
      ["Curve", `${words(curve.curve)}, origin: ${curve.origin}, weight: ${curve.weight}`],
      ["Formula", curve.formula],
      ...curve.coefficients.map((value, index) => ["abcd"[index], figure(value, 6)]),
      ["r²", curve.r_squared != null && fixed(curve.r_squared, 6)],
      ["Residual SD", curve.residual_sd != null && figure(curve.residual_sd, 3)],
      [
        "This sample, as injected",
        sample
          ? `${figure(sample.amount)} ${curve.istd ? "(ratio)" : curve.unit}`
          : "not on this curve",
      ],
    ]),
    table(columns, curve.points),
    facts([
      [
        "Standards",
        standards.length > 0 &&
          standards.map((id) => [h("a", { href: path`#/run/${id}` }, id), " "]),
      ],
    ]),
  ];
}
