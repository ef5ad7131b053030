// Control charts of an instrument's runs.

import { get } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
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
import { follow, nothing } from "./runs/following.js";
import { card, isNoise } from "./trends/card.js";
import { drawChart } from "./trends/chart.js";

const COUNTS = ["20", "50", "100", "200", "500", "1000"];
const KEY = [
  ["mean", "mean"],
  ["two", "±2 SD"],
  ["three", "±3 SD"],
  ["warns", "warning limit"],
  ["fails", "fail limit"],
];

export async function show(root, { query, signal }) {
  const known = await sources(signal);
  if (!known.recorded.length) return fill(root, nothing("Trends begin with the first result."));
  const compound = h("div");
  const form = filterForm(controls(known, query, compound), changed, signal);
  const charts = h("div", { class: "charts" });
  const notes = h("div", { class: "muted" });
  const { reload, problem } = follow(load, signal);
  let wanted = query.get("compound");
  let trends = [];
  let drawing = new AbortController();

  async function load(signal) {
    const { from, to, compound: _, ...rest } = valuesOf(form);
    trends = await get("/trends", { ...rest, ...span({ from, to }) }, { signal });
    fill(compound, compoundChoice(trends, wanted));
    drawAll();
  }

  async function drawAll() {
    drawing.abort();
    drawing = new AbortController();
    const until = AbortSignal.any([signal, drawing.signal]);
    const subject = valuesOf(form).compound;
    const shown = trends.filter((trend) => trend.subject === subject || !isOfCompound(trend));
    shown.sort((a, b) => isOfCompound(b) - isOfCompound(a));
    const cards = shown.map(card);
    fill(charts, cards.length ? cards : nothing("No complete run with a result matches."));
    fill(
      notes,
      advice(shown).map((words) => h("p", {}, words)),
    );
    for (const [index, trend] of shown.entries()) {
      await drawChart(cards[index].querySelector(".plot"), trend, until);
      // Lets the browser paint, and take a key or a click, between charts.
      await new Promise((resolve) => setTimeout(resolve));
    }
  }

  function changed(name) {
    if (name === "compound") wanted = valuesOf(form).compound;
    remember("trends", { ...valuesOf(form), compound: wanted });
    return name === "compound" ? drawAll() : reload();
  }

  const key = KEY.map(([kind, words]) => h("span", { class: `rule ${kind}` }, words));
  const tools = h("div", { class: "actions chart-key" }, key, button("Refresh", reload));
  const heading = h("div", { class: "row" }, h("h1", {}, "Trends"), tools);
  fill(
    root,
    h(
      "div",
      { class: "stack records" },
      heading,
      form,
      problem,
      notes,
      fill(charts, nothing("Loading…")),
    ),
  );
  await reload();
}

const isOfCompound = (trend) => !isNoise(trend) && trend.subject !== "run";

/** Unless one is wanted, the first that has a failure, or else a limit. */
function compoundChoice(trends, wanted) {
  const having = (test) =>
    trends
      .filter((trend) => isOfCompound(trend) && trend.points.some(test))
      .map((trend) => trend.subject);
  const subjects = [...new Set(having(() => true))];
  const failed = having((point) => point.status === "fail");
  const first = subjects.includes(wanted)
    ? wanted
    : (failed[0] ?? having((point) => point.status)[0]);
  const options = subjects.map((name) => [
    name,
    failed.includes(name) ? `${name} (failures)` : name,
  ]);
  return (
    subjects.length > 0 && choice("Compound", "compound", options, new Map([["compound", first]]))
  );
}

function controls({ recorded, controllers }, query, compound) {
  // Never "all": one chart of two instruments that share a name would mislead.
  const fits = (value, key) => !query.get(key) || query.get(key) === value;
  const first =
    recorded.find((each) => fits(each.controller, "controller") && fits(each.name, "instrument")) ??
    recorded[0];
  const start = new Map([
    ["controller", query.get("controller") || first.controller],
    ["instrument", query.get("instrument") || first.name],
  ]);
  return [
    controllers.length > 1 && choice("Controller", "controller", controllers, start),
    choice("Instrument", "instrument", [...new Set(recorded.map((each) => each.name))], start),
    compound,
    choice("Type", "sample_type", SAMPLE_TYPES, query),
    entry("Sample", "text", "search", query, { placeholder: "Part of its name" }),
    entry("From", "from", "date", query),
    entry("To", "to", "date", query),
    choice("Last runs", "limit", COUNTS, new Map([["limit", query.get("limit") ?? "100"]])),
  ];
}

function advice(trends) {
  if (!trends.length) return [];
  const valued = trends
    .filter(isOfCompound)
    .flatMap(({ points }) => points.filter((point) => point.value != null));
  return [
    new Set(valued.map((point) => point.sample_type)).size > 1 &&
      "These runs are of several types. For a meaningful mean and SD of amounts, choose one type or sample.",
    !trends.some(isNoise) &&
      "No noise was measured in these runs. Add a [suitability] section to the method, even an empty one, or name its noise_ranges if the runs are crowded. Reprocessing adds noise to earlier runs.",
  ].filter(Boolean);
}
