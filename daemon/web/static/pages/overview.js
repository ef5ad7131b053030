// Every instrument at a glance, under the daemon's alarms and vital signs.

import { path, post } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { patch } from "../core/patch.js";
import { may } from "../core/session.js";
import { onStatus, refreshStatus } from "../core/status.js";
import { instrumentCard } from "./overview/card.js";

export function show(root, { signal }) {
  const alarms = h("div", { class: "stack alarms live" });
  const vitals = h("div", { class: "vitals live" });
  const grid = h("div", { class: "instruments live" });
  const cards = new Map();
  fill(root, h("div", { class: "stack overview" }, alarms, vitals, grid));

  onStatus((status) => {
    patch(
      alarms,
      Object.keys(status.alarms).map((name) => alarm(status, name)),
    );
    patch(vitals, vitalSigns(status));
    for (const instrument of status.instruments) {
      if (!cards.has(instrument.name))
        cards.set(instrument.name, instrumentCard(instrument.name, signal));
      cards.get(instrument.name).update(instrument);
    }
    const shown = status.instruments.map(({ name }) => cards.get(name).element);
    if (!shown.length) fill(grid, h("p", { class: "muted" }, "No instruments are connected here."));
    else if (
      shown.length !== grid.children.length ||
      shown.some((card, n) => card !== grid.children[n])
    )
      fill(grid, shown);
  }, signal);
}

function alarm(status, name) {
  const seenBy = status.acknowledged[name];
  const acknowledge = () => post(path`/alarms/${name}/acknowledge`).then(refreshStatus);
  return h(
    "div",
    { class: `banner row ${seenBy ? "warning" : "fail"}` },
    h("strong", {}, status.alarms[name]),
    h(
      "span",
      { class: "actions" },
      seenBy
        ? `Acknowledged by ${seenBy}`
        : may("control") && button("Acknowledge", acknowledge, { "data-key": name }),
    ),
  );
}

function vitalSigns({
  broker_connected: isLinked,
  backlog,
  free_disk_mb: freeMb,
  alarms,
  version,
}) {
  const sign = (label, value, state = "") =>
    h("div", { class: state }, h("span", { class: "muted" }, label), h("strong", {}, value));
  const count = Object.keys(alarms).length;
  const disk = freeMb >= 1000 ? `${(freeMb / 1000).toFixed(1)} GB` : `${Math.round(freeMb)} MB`;
  return [
    sign("Alarms", count || "none", count ? "fail" : "pass"),
    isLinked == null
      ? sign("Broker", "not configured")
      : sign("Broker", isLinked ? "connected" : "unreachable", isLinked ? "pass" : "fail"),
    sign("Backlog", backlog ?? "none", backlog && !isLinked ? "warning" : ""),
    sign("Free disk", freeMb == null ? "unknown" : disk, alarms.disk ? "fail" : ""),
    sign("Version", version),
  ];
}
