// The initial and timed integration events of the signal on show.

import { get } from "../../core/api.js";
import { field, fill, h, table } from "../../core/dom.js";
import { figure } from "../../core/format.js";
import { choice, inStep, numberInput, remover } from "./controls.js";
import { manualEvents } from "./manual.js";
import { heading, nothing, titled } from "./wording.js";

// The trace on show is the stored revision's, so its source is not for this form to change.
const NOT_INITIAL = ["source", "events", "manual_events"];
let schema;

export function eventsPanel(review) {
  if (!review.signal) return nothing("This run has no signal to integrate.");
  const initial = h("div", { class: "initial" }, nothing("Loading…"));
  const ready = schema
    ? Promise.resolve()
    : get("/openapi.json").then((api) => (schema = api.components.schemas.IntegrationSettings));
  ready
    .then(() => initialEvents(review, initial))
    .catch((error) => fill(initial, nothing(error.message)));
  return h(
    "fieldset",
    { disabled: !review.editable },
    [h("h3", {}, "Initial events"), initial],
    [h("h3", {}, "Timed events"), timedEvents(review)],
    [h("h3", {}, "Manual events"), manualEvents(review)],
  );
}

function initialEvents(review, element) {
  const quietly = inStep(review, render);

  function control(key, property) {
    const set = (value) => quietly(() => review.setKey(key, value));
    const shared = { name: key, title: property.description };
    if (property.enum) return choice(review.settings[key], property.enum, set, shared);
    const bounds = property.anyOf?.[0] ?? property;
    const limits = { min: bounds.minimum ?? bounds.exclusiveMinimum, max: bounds.maximum };
    return numberInput(review.settings[key], (value) => set(value ?? property.default ?? null), {
      ...shared,
      ...limits,
    });
  }

  function render() {
    const { unit } = review.signal;
    const units = {
      slope_sensitivity: [unit, "/min"],
      peak_width_min: ["min"],
      area_reject: [unit, "·s"],
      height_reject: [unit],
    };
    const label = (key) => titled(heading(key.replace(/_min$/, "")), ...(units[key] ?? []));
    const keys = Object.entries(schema.properties).filter(([key]) => !NOT_INITIAL.includes(key));
    fill(
      element,
      keys.map(([key, property]) => field(label(key), control(key, property))),
    );
    annotate();
  }

  function annotate() {
    for (const input of element.querySelectorAll("[name]")) {
      const { name } = input;
      const isAutomatic = review.settings[name] == null && review.isCurrent;
      input.placeholder =
        schema.properties[name].default ??
        (isAutomatic ? `auto: ${figure(review.signal.settings[name], 4)}` : "auto");
      input.classList.toggle("edited", name in (review.draft.keys[review.view.signal] ?? {}));
    }
  }

  review.on("status", annotate);
  render();
}

function timedEvents(review) {
  const takes = review.integration.event_values;
  const element = h("div", { class: "timed" });
  const quietly = inStep(review, render);
  const set = (events) => review.setKey("events", events);
  const change = (index, keys) =>
    set(review.settings.events.with(index, { ...review.settings.events[index], ...keys }));

  /** A number starts at a value that changes little. */
  function firstValue(event) {
    if (takes[event] !== "number") return takes[event]?.[0] ?? null;
    if (event.endsWith("from_range")) return 0;
    const inForce = review.signal.settings[event.endsWith("peak_width") ? "peak_width_min" : event];
    return inForce == null ? 1e9 : Number(inForce.toPrecision(3));
  }

  function valueInput({ event, value, index }) {
    const setValue = (newer) => quietly(() => change(index, { value: newer }));
    if (takes[event] === "number")
      return numberInput(value, setValue, { required: true, "aria-label": "Value" });
    return takes[event] && choice(value, takes[event], setValue, { "aria-label": "Value" });
  }

  const focus = (index, selector) =>
    element.querySelectorAll("tbody tr")[index].querySelector(selector).focus();

  function rename(index, event) {
    change(index, { event, value: firstValue(event) });
    focus(index, "select");
  }

  function add() {
    const time = review.selectedPeak?.start_min ?? Math.max(0, review.view.x?.[0] ?? 0);
    set([
      ...review.settings.events,
      { time_min: Number(time.toFixed(4)), event: "integration", value: "on" },
    ]);
    focus(review.settings.events.length - 1, "input");
  }

  function render() {
    const setTime = (index) => (time_min) => quietly(() => change(index, { time_min }));
    const columns = [
      {
        heading: "Time (min)",
        cell: (row) =>
          numberInput(row.time_min, setTime(row.index), { required: true, "aria-label": "Time" }),
      },
      {
        heading: "Event",
        cell: (row) =>
          choice(row.event, Object.keys(takes), (event) => rename(row.index, event), {
            "aria-label": "Event",
          }),
      },
      { heading: "Value", cell: valueInput },
      {
        heading: "",
        cell: (row) =>
          remover("Remove this timed event", () =>
            set(review.settings.events.toSpliced(row.index, 1)),
          ),
      },
    ];
    const rows = review.settings.events.map((event, index) => ({ ...event, index }));
    fill(
      element,
      rows.length > 0 && table(columns, rows),
      h("button", { type: "button", onclick: add }, "Add an event"),
    );
  }

  render();
  return element;
}
