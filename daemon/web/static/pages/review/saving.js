// Undoing, discarding and saving edits, and what stands in the way.

import { path } from "../../core/api.js";
import { ask, button, field, fill, h, notify } from "../../core/dom.js";
import { guardLeaving } from "../../core/router.js";
import { isCollector } from "../../core/status.js";
import { onKeys } from "./keys.js";
import { changeTable } from "./revisions.js";
import { FIRST_ON_ARCHIVE, nothing } from "./wording.js";

export function saving(review) {
  const action = (label, title, onclick, more) =>
    h("button", { type: "button", title, onclick, ...more }, label);
  const canSave = () => review.isDirty && review.isCurrent && !review.problem;
  const saveIfAble = () =>
    canSave() && askAndSave(review).catch((error) => notify(error.message, "fail"));
  const state = h("span", { class: "muted progress", role: "status" });
  const undo = action("Undo", "Ctrl+Z", () => review.undo());
  const redo = action("Redo", "Ctrl+Shift+Z", () => review.redo());
  const discard = action("Discard", "Back to the stored revision", () => review.discard());
  const save = action("Save…", "Ctrl+S", saveIfAble, { class: "primary" });
  review.watch(["status"], () => {
    undo.disabled = !review.canUndo;
    redo.disabled = !review.canRedo;
    discard.disabled = !review.isDirty;
    save.disabled = !canSave();
    fill(
      state,
      review.isDirty && (review.isCurrent || review.problem ? "Not saved" : "Integrating…"),
    );
    state.closest(".review")?.classList.toggle("outdated", !review.isCurrent);
  });
  onKeys(
    {
      "ctrl+z": () => review.undo(),
      "ctrl+shift+z": () => review.redo(),
      "ctrl+y": () => review.redo(),
      "ctrl+s": saveIfAble,
    },
    review.left,
  );
  guardLeaving(() => review.isDirty && !review.isSaved, review.left);
  return h("div", { class: "actions" }, state, undo, redo, discard, save);
}

async function askAndSave(review) {
  const { run, stored } = review;
  const saved = await ask({
    title: `Save as revision ${Math.max(stored.revision + 1, isCollector() ? FIRST_ON_ARCHIVE : 1)}`,
    confirm: "Save",
    content: [
      changeTable(review.changes),
      run.review !== "unsigned" &&
        nothing(
          `The signatures stay with revision ${stored.revision}. The new one starts unsigned.`,
        ),
      run.sample?.type === "standard" &&
        nothing(
          "This is a standard. The calibration changes only when its sequence is reprocessed.",
        ),
      field(
        "Reason",
        h("input", {
          name: "reason",
          required: true,
          autofocus: true,
          maxlength: 2000,
          autocomplete: "off",
        }),
      ),
    ],
    // A conflict closes the form, since its remedies are on the page.
    submit: ({ reason }) =>
      review
        .save(reason)
        .catch((error) => (error.code === "conflict" ? undefined : Promise.reject(error))),
  });
  if (!saved) return;
  review.isSaved = true;
  notify(`Saved as revision ${saved.result.revision}.`);
  await review.reopen();
}

/** What the edits have added to the warnings, such as a manual event that was ignored. */
export function newWarnings(review) {
  const element = h("div", { class: "stack fresh", role: "status" });
  review.watch(["result"], () => {
    const added = review.result.warnings.filter((text) => !review.stored.warnings.includes(text));
    fill(
      element,
      added.map((text) => h("p", { class: "banner warning" }, text)),
    );
  });
  return element;
}

export function notices(review) {
  const { run, stored } = review;
  const element = h("div", { class: "stack notices" });
  const banner = (kind, ...children) =>
    h("div", { class: `banner row ${kind}`, role: "alert" }, children);
  const newest = h("a", { href: path`#/run/${run.id}` }, `Go to revision ${run.revision}`);

  function trouble({ code, message }) {
    if (code !== "conflict") {
      return banner(
        "fail",
        `Your last edit has no result: ${message}`,
        button("Try again", () => review.preview()),
      );
    }
    return banner(
      "fail",
      h("span", {}, h("strong", {}, "Someone else saved first: "), message),
      button("Apply my edits to the newest", () => review.reopen(review.edits)),
      button("Drop my edits", () => review.reopen()),
    );
  }

  review.watch(["status"], () =>
    fill(
      element,
      !review.isNewest &&
        banner(
          "warning",
          `Revision ${stored.revision} has been replaced, and cannot be edited or signed.`,
          newest,
        ),
      stored.provisional &&
        banner(
          "info",
          "The amounts are provisional, until the standards that close their bracket have run.",
        ),
      review.problem && trouble(review.problem),
    ),
  );
  return element;
}
