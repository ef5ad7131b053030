// The manual events: making them, and their list.

import { fill, h, table } from "../../core/dom.js";
import { figure } from "../../core/format.js";
import { inStep, numberInput, remover } from "./controls.js";
import { heading, nothing, toStep } from "./wording.js";

export function addManual(review, event) {
  review.setManual([...review.draft.manual, { ...event, signal: review.view.signal }]);
}

/** The span holds this apex and no other, with room for it to move when other events change. */
export function deletePeak(review, peak) {
  const apart = review.peaks
    .filter((other) => other !== peak)
    .map((other) => Math.abs(other.rt_min - peak.rt_min) / 2);
  const half = Math.min((peak.end_min - peak.start_min) / 10, ...apart);
  const [start_min, end_min] = [peak.rt_min - half, peak.rt_min + half].map((time) =>
    toStep(time, half),
  );
  addManual(review, { event: "delete_peak", start_min, end_min });
  review.select(null);
}

export function manualEvents(review) {
  const element = h("div", { class: "manual" });
  const quietly = inStep(review, render);

  function time({ event, index }, key, label) {
    if (event[key] == null) return null;
    const set = (value) =>
      quietly(() =>
        review.setManual(
          review.draft.manual.with(index, { ...review.draft.manual[index], [key]: value }),
        ),
      );
    return numberInput(event[key], set, {
      required: true,
      "aria-label": label,
      disabled: index == null,
    });
  }

  function render() {
    const rows = [
      ...review.settings.manual_events.map((event) => ({ event })),
      ...review.draft.manual.map((event, index) => ({ event, index })),
    ];
    const own = rows.filter(
      ({ event }) => (event.signal ?? review.view.signal) === review.view.signal,
    );
    const remove = (index) =>
      remover("Remove this manual event", () =>
        review.setManual(review.draft.manual.toSpliced(index, 1)),
      );
    const columns = [
      {
        heading: "Event",
        cell: ({ event, index }) => [
          heading(event.event),
          h("small", {}, details(event, index == null)),
        ],
      },
      { heading: "From (min)", cell: (row) => time(row, "start_min", "From") },
      { heading: "To (min)", cell: (row) => time(row, "end_min", "To") },
      { heading: "", cell: ({ index }) => index != null && remove(index) },
    ];
    const elsewhere = rows.length - own.length;
    fill(
      element,
      own.length ? table(columns, own) : nothing("None."),
      elsewhere > 0 && nothing(`Other signals have ${elsewhere}.`),
    );
  }

  render();
  return element;
}

function details(event, isOfMethod) {
  const levels =
    event.start_value != null && `${figure(event.start_value, 4)} to ${figure(event.end_value, 4)}`;
  const notes = [
    levels,
    event.all_valleys && "all valleys",
    event.exponential && "exponential",
    isOfMethod && "from the method",
  ];
  return notes.filter(Boolean).join(", ");
}
