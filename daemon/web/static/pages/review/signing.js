// A revision's signatures, and adding one.

import { path, post } from "../../core/api.js";
import { ask, badge, button, field, fill, h, notify, table } from "../../core/dom.js";
import { when } from "../../core/format.js";
import { may, user } from "../../core/session.js";
import { isCollector } from "../../core/status.js";
import { FIRST_ON_ARCHIVE, nothing } from "./wording.js";

const PERMISSIONS = ["sign", "review", "approve"];
const signaturesOf = (run, revision) => run.signatures.filter((each) => each.revision === revision);

export function reviewOf(run, revision) {
  const last = signaturesOf(run, revision).at(-1);
  if (!last) return "unsigned";
  if (last.rejects) return "rejected";
  return last.completes ? "approved" : "in_review";
}

export function signing(review) {
  const { run, stored } = review;
  const given = signaturesOf(run, stored.revision);
  const meaning = run.signature_meanings[Math.min(given.length, run.signature_meanings.length - 1)];
  const columns = [
    { heading: "Level", cell: (each) => String(each.level) },
    { heading: "Meaning", cell: (each) => [each.meaning, " ", each.rejects && badge("rejected")] },
    { heading: "Signed by", cell: (each) => `${each.full_name} (${each.signer})` },
    { heading: "Time", cell: (each) => when(each.time) },
    { heading: "Comment", cell: (each) => each.comment },
  ];
  const next = h("div", { class: "row" });
  review.watch(["status"], () => {
    const why = obstacle(review, given);
    const offer = (label, reject, kind) =>
      button(label, () => sign(review, meaning, reject), { class: kind });
    fill(
      next,
      why
        ? nothing(why)
        : [offer(`Sign for ${meaning}…`, false, "primary"), offer("Reject…", true, "danger")],
    );
  });
  return h(
    "div",
    { class: "stack" },
    given.length ? table(columns, given) : nothing(`Revision ${stored.revision} is unsigned.`),
    next,
  );
}

function obstacle({ run, stored, isNewest, isDirty }, given) {
  const state = reviewOf(run, stored.revision);
  const needed = PERMISSIONS[given.length];
  if (!isNewest) return "Only the newest revision can be signed.";
  if (state === "approved" || state === "rejected")
    return `This revision is ${state}. Only a new one can be signed.`;
  if (isCollector() && stored.revision < FIRST_ON_ARCHIVE)
    return `This revision is signed on ${run.controller}. Only one made here is signed here.`;
  if (!user()) return "A signature needs a user. Add the first with “chromd user add”.";
  if (stored.provisional) return "A provisional result cannot be signed.";
  if (given.some((each) => each.signer === user()))
    return "You have signed. The next level is someone else’s.";
  if (!may(needed)) return `Level ${given.length + 1} needs the permission “${needed}”.`;
  return isDirty && "Save or discard your edits first. A signature is for the stored revision.";
}

async function sign(review, meaning, reject) {
  const { run, stored } = review;
  const what = `revision ${stored.revision} of ${run.id}${run.sample ? ` (${run.sample.name})` : ""}`;
  const signed = await ask({
    title: reject ? "Reject this result" : "Sign this result",
    confirm: reject ? "Reject" : "Sign",
    content: [
      h(
        "p",
        {},
        `As ${user()}, you ${reject ? "reject" : "sign"} ${what}. Meaning: `,
        h("strong", {}, meaning),
        ".",
      ),
      field(
        reject ? "Reason" : "Comment (optional)",
        h("input", { name: "reason", required: reject, maxlength: 2000, autocomplete: "off" }),
      ),
      field(
        "Password",
        h("input", { name: "password", type: "password", required: true, autocomplete: "off" }),
      ),
    ],
    submit: ({ reason, password }) =>
      post(
        path`/runs/${run.id}/signatures`,
        { revision: stored.revision, password, reject, reason: reason.trim() || null },
        { once: true },
      ),
  });
  if (!signed) return;
  notify(`Revision ${stored.revision} is ${reject ? "rejected" : "signed"}.`);
  await review.reopen();
}
