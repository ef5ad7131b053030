// A collector's controllers, one to a row, with those that need someone first.

import { badge, h, table } from "../../core/dom.js";
import { when } from "../../core/format.js";

const isOnline = (controller) => controller.state === "online";
const inError = ({ instruments }) => instruments.some(({ state }) => state === "error");
const needsSomeone = (each) =>
  !isOnline(each) || Object.keys(each.alarms).length > 0 || inError(each);

const COLUMNS = [
  {
    heading: "Controller",
    cell: ({ id }) => h("a", { href: `#/runs?${new URLSearchParams({ controller: id })}` }, id),
  },
  {
    heading: "State",
    cell: (each) => h("span", { class: `badge ${isOnline(each) ? "pass" : "fail"}` }, each.state),
  },
  {
    heading: "Last heard",
    cell: ({ time }) => h("span", { class: "unbroken" }, time ? when(time) : "unknown"),
  },
  { heading: "Instruments", cell: instruments },
  { heading: "Unarchived", number: true, cell: ({ unarchived }) => String(unarchived ?? "") },
  { heading: "Alarms", cell: ({ alarms }) => Object.values(alarms).join("; ") },
];

/** What an offline controller last said of its instruments no longer holds. */
function instruments(controller) {
  return controller.instruments.map(({ name, state, reason }) => [
    h(
      "span",
      { class: "unbroken", title: reason },
      name,
      " ",
      isOnline(controller) && badge(state),
    ),
    " ",
  ]);
}

export function fleet(controllers) {
  const rows = controllers.toSorted(
    (a, b) =>
      needsSomeone(b) - needsSomeone(a) || a.id.localeCompare(b.id, "en", { numeric: true }),
  );
  const none = "No controller has been heard. Set spool = true under [mqtt] on each.";
  return h(
    "section",
    { class: "card fleet" },
    rows.length ? table(COLUMNS, rows) : h("p", { class: "muted" }, none),
  );
}
