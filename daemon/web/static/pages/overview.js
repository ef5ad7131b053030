// Every instrument at a glance, under the daemon's alarms and vital signs.

import { path, post } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { patch } from "../core/patch.js";
import { may } from "../core/session.js";
import { onStatus, refreshStatus } from "../core/status.js";
import { instrumentCard } from "./overview/card.js";
import { fleet } from "./overview/fleet.js";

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
    if (status.controllers) {
      grid.classList.remove("instruments");
      return patch(grid, fleet(status.controllers));
    }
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
        : !status.controllers &&
            may("control") &&
            button("Acknowledge", acknowledge, { "data-key": name }),
    ),
  );
}

function vitalSigns({
  broker_connected: isLinked,
  backlog,
  unarchived,
  controllers,
  free_disk_mb: freeMb,
  alarms,
  version,
}) {
  const sign = (label, value, state = "") =>
    h("div", { class: state }, h("span", { class: "muted" }, label), h("strong", {}, value));
  const count = Object.keys(alarms).length;
  const online = controllers?.filter(({ state }) => state === "online").length;
  const waiting = controllers?.reduce((sum, each) => sum + (each.unarchived ?? 0), 0) ?? unarchived;
  const disk = freeMb >= 1000 ? `${(freeMb / 1000).toFixed(1)} GB` : `${Math.round(freeMb)} MB`;
  return [
    sign("Alarms", count || "none", count ? "fail" : "pass"),
    isLinked == null
      ? sign("Broker", "not configured")
      : sign("Broker", isLinked ? "connected" : "unreachable", isLinked ? "pass" : "fail"),
    controllers
      ? sign("Online", `${online} of ${controllers.length}`, online < controllers.length && "fail")
      : sign("Backlog", backlog ?? "none", backlog && !isLinked ? "warning" : ""),
    waiting != null && sign("Unarchived runs", String(waiting)),
    sign("Free disk", freeMb == null ? "unknown" : disk, alarms.disk ? "fail" : ""),
    sign("Version", version),
  ];
}
