// What the parts of the page share: the stored revision, the edits on top of it, and their result.

import { path, post } from "../../core/api.js";
import { may } from "../../core/session.js";

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
let handedOn;

/** Have the next run open with this zoom and these tabs. */
export function handOn(view) {
  handedOn = { ...view, selected: null };
}

export function viewFor(run) {
  const view = handedOn?.sequence === run.sequence?.id ? handedOn : null;
  handedOn = undefined;
  return (
    view ?? {
      sequence: run.sequence?.id,
      x: null,
      y: null,
      selected: null,
      extras: [],
      tool: "zoom",
      snap: true,
    }
  );
}

/** Its topics are "draft", "result", "status", "signal", "selected", "tool" and "view". */
export class Review {
  changes = [];
  /** Why the draft has no result. */
  problem = null;
  #drafts;
  #place = 0;
  #previewed;
  #isAsking = false;
  #topics = new EventTarget();

  constructor({ run, stored, integration, view, reopen, left }) {
    Object.assign(this, { run, stored, integration, view, reopen, left, result: stored });
    const manual =
      run.revisions.find((each) => each.revision === stored?.revision)?.manual_events ?? [];
    this.#previewed = { keys: {}, manual };
    this.#drafts = [this.#previewed];
    if (!stored?.signals.some((each) => each.name === view.signal))
      view.signal = stored?.signals[0]?.name;
    if (!this.editable && view.tool !== "pan") view.tool = "zoom";
  }

  /** Call `listener` now, and on each of the topics. */
  watch(topics, listener) {
    for (const topic of topics) this.on(topic, listener);
    listener();
  }

  on(topic, listener) {
    this.#topics.addEventListener(topic, () => listener(), { signal: this.left });
  }

  tell(topic) {
    this.#topics.dispatchEvent(new Event(topic));
  }

  look(changed, topic) {
    Object.assign(this.view, changed);
    this.tell(topic);
  }

  get isNewest() {
    return this.stored?.revision === this.run.revision;
  }
  get editable() {
    return this.isNewest && may("reprocess");
  }
  get signal() {
    return this.result?.signals.find((each) => each.name === this.view.signal);
  }
  get peaks() {
    return this.signal?.peaks ?? [];
  }
  get draft() {
    return this.#drafts[this.#place];
  }
  get isDirty() {
    return !same(this.draft, this.#drafts[0]);
  }
  /** Whether the result on show is that of the draft. */
  get isCurrent() {
    return same(this.draft, this.#previewed);
  }
  get canUndo() {
    return this.#place > 0;
  }
  get canRedo() {
    return this.#place < this.#drafts.length - 1;
  }
  get settings() {
    return { ...this.integration.signals[this.view.signal], ...this.draft.keys[this.view.signal] };
  }

  /** The selection is a time, so that it outlasts a new integration. */
  get selectedPeak() {
    const { selected } = this.view;
    if (selected == null) return undefined;
    const around = this.peaks.filter(
      (peak) => peak.start_min <= selected && selected <= peak.end_min,
    );
    return around.sort((a, b) => Math.abs(a.rt_min - selected) - Math.abs(b.rt_min - selected))[0];
  }

  select(time) {
    this.look({ selected: time ?? null }, "selected");
  }

  setKey(key, value) {
    const { signal } = this.view;
    const own = { ...this.draft.keys[signal], [key]: value };
    if (same(value, this.integration.signals[signal][key])) delete own[key];
    const keys = { ...this.draft.keys, [signal]: own };
    if (!Object.keys(own).length) delete keys[signal];
    this.#edit({ ...this.draft, keys });
  }

  setManual(manual) {
    this.#edit({ ...this.draft, manual });
  }
  discard() {
    this.#edit(this.#drafts[0]);
  }
  undo() {
    if (this.canUndo) this.#move(this.#place - 1);
  }
  redo() {
    if (this.canRedo) this.#move(this.#place + 1);
  }

  /** The edits by themselves, to be carried over to a newer revision. */
  get edits() {
    const [before, now] = [this.#drafts[0].manual, this.draft.manual];
    return { keys: this.draft.keys, added: without(now, before), removed: without(before, now) };
  }

  carryOver({ keys, added, removed }) {
    this.#edit({ keys, manual: [...without(this.draft.manual, removed), ...added] });
  }

  async save(reason) {
    try {
      return await this.#send(this.draft, { reason });
    } catch (error) {
      if (error.code === "conflict") this.problem = error;
      this.tell("status");
      throw error;
    }
  }

  /** One dry run at a time, and an answer counts only if its draft is still the one on show. */
  async preview() {
    this.problem = null;
    if (!this.isDirty) return this.#accept(this.draft, { result: this.stored, changes: [] });
    this.tell("status");
    if (this.#isAsking) return;
    const { draft } = this;
    this.#isAsking = true;
    const answer = await this.#send(draft, { dry_run: true }).catch((error) => error);
    this.#isAsking = false;
    if (this.left.aborted) return;
    if (draft !== this.draft) return this.preview();
    if (!(answer instanceof Error)) return this.#accept(draft, answer);
    this.problem = answer;
    this.tell("status");
  }

  #send({ keys, manual }, more) {
    const body = {
      expected_revision: this.stored.revision,
      integration: keys,
      manual_events: manual,
      ...more,
    };
    return post(path`/runs/${this.run.id}/revisions`, body);
  }

  #accept(draft, { result, changes }) {
    this.#previewed = draft;
    Object.assign(this, { result, changes });
    this.tell("result");
    this.tell("status");
  }

  #edit(draft) {
    if (same(draft, this.draft)) return;
    this.#drafts = [...this.#drafts.slice(0, this.#place + 1), draft];
    this.#move(this.#place + 1);
  }

  #move(place) {
    this.#place = place;
    this.tell("draft");
    this.preview();
  }
}

const without = (events, others) =>
  events.filter((event) => !others.some((other) => same(event, other)));
