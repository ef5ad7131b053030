// Pausing, resuming, skipping, appending and aborting.

import { path, post } from "../../core/api.js";
import { ask, button, field, h } from "../../core/dom.js";
import { may } from "../../core/session.js";
import { refreshStatus } from "../../core/status.js";
import { sampleFields, sampleOf } from "./sample.js";
import { readTable, tableInput } from "./submit.js";

const isOpen = ({ state }) => ["queued", "running", "paused"].includes(state);

/** `current` gives the sequence as it is shown, and `onChange` is called after each command. */
export function steering(current, onChange) {
  const canSteer = () => may("sequence") && isOpen(current());

  /** With the revision that the user saw, it is refused if someone has added lines since. */
  async function send(verb, body = {}, revision = null) {
    const { id, instrument } = current();
    try {
      return await post(path`/instruments/${instrument}/sequences/${verb}`, {
        ...body,
        sequence: id,
        expected_revision: revision,
      });
    } finally {
      onChange();
      refreshStatus();
    }
  }

  function abort() {
    const { name, revision } = current();
    const effect =
      "All that is left is given up. A run under way is aborted, and the modules go to their safe state.";
    return ask({
      title: `Abort ${name}?`,
      content: h("p", {}, effect),
      confirm: "Abort",
      submit: () => send("abort", {}, revision),
    });
  }

  function skip({ number, sample }) {
    const effect = "It will not be injected. If it is running, its run is aborted.";
    const title = `Skip injection ${number}${sample.name ? `, ${sample.name}` : ""}?`;
    return ask({
      title,
      content: h("p", {}, effect),
      confirm: "Skip",
      submit: () => send("skip", { number }),
    });
  }

  function append() {
    const priority = h(
      "label",
      { class: "row" },
      h("input", { type: "checkbox", name: "priority" }),
      "Ahead of what is pending",
    );
    async function submit(values) {
      const sample = sampleOf(values);
      if (Boolean(sample) === Boolean(values.table.name))
        throw new Error("Describe one sample or choose a table, but not both.");
      const lines = sample ? [{ sample }] : await readTable(values.table);
      return send("append", { lines, priority: "priority" in values });
    }
    const content = [sampleFields(), field("Or a table", tableInput()), priority];
    return ask({ title: `Append to ${current().name}`, content, confirm: "Append", submit });
  }

  const opener = (label, onclick, more) => h("button", { type: "button", onclick, ...more }, label);
  return {
    buttons: () =>
      canSteer() && [
        current().state === "paused"
          ? button("Resume", () => send("resume"), { class: "primary" })
          : button("Pause", () => send("pause")),
        opener("Append", append),
        opener("Abort", abort, { class: "danger" }),
      ],
    skipButton: (one) =>
      canSteer() &&
      ["pending", "running"].includes(one.state) &&
      opener("Skip", () => skip(one), {
        class: "slight",
        "data-key": one.number,
        "aria-label": `Skip injection ${one.number}`,
      }),
  };
}
