// An instrument's status in words: why it waits, how far it is, and what its modules read.

import { path } from "../../core/api.js";
import { badge, h } from "../../core/dom.js";
import { duration, figure, fixed } from "../../core/format.js";

// A reading's name ends in its unit.
const UNITS = { _ml_min: "mL/min", _bar: "bar", _ul: "µL", _nm: "nm", _c: "°C" };

export const stateName = ({ state }) => state.replaceAll("_", " ");

export function reason(instrument) {
  const kind = { error: "fail", offline: "offline" }[instrument.state] ?? "warning";
  return instrument.reason && h("p", { class: `banner reason ${kind}` }, instrument.reason);
}

export function progress({ run, sequence }) {
  return [
    run ? runProgress(run) : h("div", { class: "muted" }, "No run in progress"),
    sequence && sequenceProgress(sequence),
  ];
}

function runProgress({ id, sample, elapsed_min: elapsed, run_time_min: total }) {
  const left = total && `, ${duration(Math.max(0, total - elapsed))} left`;
  return meter(
    h("a", { href: path`#/run/${id}` }, sample || id),
    total ? `${fixed(elapsed, 2)} of ${fixed(total, 2)} min${left}` : `${fixed(elapsed, 2)} min`,
    total ? elapsed / total : null,
  );
}

function sequenceProgress({ id, name, state, injections, remaining, queued_behind: behind }) {
  const begun = injections - remaining;
  return meter(
    [
      h("a", { href: path`#/sequences/${id}` }, name || id),
      " ",
      state !== "running" && badge(state),
    ],
    `injection ${begun} of ${injections}${behind ? `, ${behind} more queued` : ""}`,
    begun / injections,
  );
}

/** A progress bar under its subject. With no `fraction` there is no telling the end. */
export function meter(subject, text, fraction) {
  return h(
    "div",
    { class: "meter" },
    h("strong", {}, subject),
    h("span", { class: "muted" }, text),
    h("progress", { value: fraction, "aria-label": text }),
  );
}

export function modules({ devices }) {
  const all = Object.entries(devices);
  return (
    all.length > 0 &&
    h(
      "ul",
      { class: "modules" },
      all.map(([name, device]) => moduleRow(name, device)),
    )
  );
}

function moduleRow(name, { connected, problems, identity, readings }) {
  const state = connected ? (problems.length ? "warning" : "pass") : "fail";
  const facts = connected ? Object.entries(readings).map(reading).filter(Boolean) : [];
  const said = connected ? problems : ["not connected"];
  return h(
    "li",
    { class: state, title: Object.values(identity).filter(Boolean).join(", ") },
    h("strong", {}, name),
    h(
      "span",
      {},
      [...facts, ...said].join(", ") ||
        h("span", { class: "muted" }, identity.model ?? "connected"),
    ),
  );
}

function reading([key, value]) {
  if (value == null) return null;
  const suffix = Object.keys(UNITS).find((one) => key.endsWith(one));
  const name = (suffix ? key.slice(0, -suffix.length) : key).replaceAll("_", " ");
  if (typeof value === "boolean") return value ? name : `not ${name}`;
  if (suffix) return `${name} ${figure(value, 4)}\u00a0${UNITS[suffix]}`;
  return `${name} ${Number.isInteger(value) ? value : figure(value, 4)}`;
}
