// The commands for one instrument. Each that can spoil a run or stop a pump asks first.

import { path, post } from "../../core/api.js";
import { ask, h, notify } from "../../core/dom.js";
import { may } from "../../core/session.js";
import { refreshStatus } from "../../core/status.js";
import { sampleFields, sampleOf } from "../sequences/sample.js";

const CONFIRMED = {
  Stop: { verb: "stop", effect: "The run ends now, and is integrated as complete." },
  Abort: {
    verb: "stop",
    body: { abort: true },
    effect: "The run ends now and is kept as aborted. The modules go to their safe state.",
  },
  Prepare: {
    verb: "prepare",
    effect:
      "A fault is cleared, the modules go to the method's setpoints, and the trigger is armed. Pumps may start.",
  },
  Standby: {
    verb: "standby",
    effect: "The trigger is held, a sequence is paused, and the modules go to their safe state.",
  },
};

export function controls(name) {
  let latest;

  async function command(verb, body) {
    const answer = await post(path`/instruments/${name}/${verb}`, body);
    refreshStatus();
    return answer;
  }

  async function start() {
    const submit = (values) => command("start", { sample: sampleOf(values) });
    const run = await ask({
      title: `Start a run on ${name}`,
      content: sampleFields(),
      confirm: "Start",
      submit,
    });
    if (run)
      notify(run.id ? `Run ${run.id} has started.` : `The run starts once ${name} is ready.`);
  }

  function confirm(label) {
    const { verb, body, effect } = CONFIRMED[label];
    const { run } = latest;
    const subject = verb === "stop" && run ? `${run.sample || run.id} on ${name}` : name;
    const submit = () => {
      // The question may have stood open while the next sample was injected.
      if (verb === "stop" && latest.run?.id !== run?.id)
        throw new Error("The run has changed since you asked. Cancel, and look again.");
      return command(verb, body);
    };
    return ask({
      title: `${label} ${subject}?`,
      content: h("p", {}, effect),
      confirm: label,
      submit,
    });
  }

  const make = (label, onclick, kind) =>
    h("button", { type: "button", class: kind, disabled: true, onclick }, label);
  const buttons = { Start: make("Start", start, "primary") };
  for (const label of Object.keys(CONFIRMED)) {
    buttons[label] = make(label, () => confirm(label), label === "Abort" ? "danger" : null);
  }
  const upload =
    may("sequence") &&
    h("a", { class: "button", href: path`#/sequences?instrument=${name}` }, "Sequence…");

  function update(instrument) {
    latest = instrument;
    const isRunning = instrument.run != null;
    buttons.Start.disabled = isRunning || instrument.sequence?.state === "running";
    buttons.Prepare.disabled = buttons.Standby.disabled = isRunning;
    // With no run, these withdraw a start that waits, or hold a cycle.
    buttons.Stop.disabled = buttons.Abort.disabled = !isRunning && instrument.state === "standby";
  }

  return {
    element: h("div", { class: "actions" }, may("control") && Object.values(buttons), upload),
    update,
  };
}
