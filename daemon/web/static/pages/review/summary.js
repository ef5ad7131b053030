// What the result comes to: amounts, checks, warnings and gaps.

import { badge, fill, h, table } from "../../core/dom.js";
import { figure, fixed } from "../../core/format.js";
import { facts, minutes, nothing, words } from "./wording.js";

const GRAVEST_FIRST = ["fail", "not_evaluated", "warning", "pass"];

export function summary(review) {
  const element = h("div", { class: "computed" });
  review.watch(["result"], () => {
    const { compounds, custom, verdict, warnings } = review.result;
    fill(
      element,
      compounds.length ? compoundTable(review) : nothing("The method names no compounds."),
      section(
        "Calculated",
        Object.keys(custom).length &&
          facts(Object.entries(custom).map(([name, value]) => [name, figure(value)])),
      ),
      section("Checks", verdict && checks(verdict)),
      section(
        "Warnings",
        warnings.length &&
          h(
            "ul",
            { class: "remarks" },
            warnings.map((text) => h("li", {}, text)),
          ),
      ),
      gaps(review.run),
    );
  });
  return element;
}

const section = (title, content) => (content ? [h("h3", {}, title), content] : null);

export function gaps(run) {
  const text = (gap) =>
    `${gap.channel ?? gap.device}, ${minutes(run, gap.start_min)} to ${minutes(run, gap.end_min)} min: ${gap.cause}`;
  return section(
    "Gaps",
    run.gaps.length &&
      h(
        "ul",
        { class: "remarks" },
        run.gaps.map((gap) => h("li", {}, text(gap))),
      ),
  );
}

function compoundTable(review) {
  function select({ signal, rt_min }) {
    if (signal !== review.view.signal) review.look({ signal, y: null }, "signal");
    review.select(rt_min);
  }
  const name = (each) =>
    each.rt_min != null && each.signal
      ? h("button", { type: "button", class: "link", onclick: () => select(each) }, each.name)
      : each.name;
  const flags = (each) =>
    each.flags.map((flag) => h("span", { class: "badge warning" }, words(flag)));
  const notes = (each) => [
    each.calculation === "added" && h("small", {}, "internal standard"),
    each.recovery_percent != null &&
      h("small", {}, `recovery ${fixed(each.recovery_percent, 1)} %`),
    Object.entries(each.custom).map(
      ([key, value]) => value != null && h("small", {}, `${key} ${figure(value)}`),
    ),
  ];
  const columns = [
    { heading: "Compound", cell: (each) => [name(each), " ", flags(each)] },
    { heading: "RT (min)", number: true, cell: (each) => minutes(review.run, each.rt_min) },
    {
      heading: "Amount",
      number: true,
      cell: (each) => [
        h("strong", {}, figure(each.amount)),
        each.amount != null && ` ${each.unit}`,
        notes(each),
      ],
    },
  ];
  return h("div", { class: "compounds" }, table(columns, review.result.compounds));
}

function checks(verdict) {
  const sorted = verdict.checks.toSorted(
    (a, b) => GRAVEST_FIRST.indexOf(a.status) - GRAVEST_FIRST.indexOf(b.status),
  );
  const item = (check) =>
    h(
      "li",
      {},
      badge(check.status),
      h("span", {}, check.message, check.action && h("small", {}, `Action: ${check.action}`)),
    );
  return h("ul", { class: "checks" }, sorted.map(item));
}
