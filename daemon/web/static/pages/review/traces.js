// A run's traces: the whole of them once, and finer where the view is zoomed.

import { get, path } from "../../core/api.js";
import { indexAt } from "./shapes.js";

const POINTS = 4000;
const SETTLE_MS = 120;

export const fetchTraces = (review, query, signal = review.left) =>
  get(
    path`/runs/${review.run.id}/signals`,
    { revision: review.stored?.revision, points: POINTS, ...query },
    { signal },
  );

/** Call `listener` with the traces, and again whenever finer ones arrive. */
export async function followTraces(review, listener, onError) {
  const whole = await fetchTraces(review);
  let asking = new AbortController();
  let timer;
  let asked = "";

  async function refine([start_min, end_min], signal) {
    try {
      const fine = await fetchTraces(review, { start_min, end_min }, signal);
      if (!signal.aborted)
        listener(
          whole.map((each, index) => ({ ...each, trace: spliced(each.trace, fine[index].trace) })),
        );
    } catch (error) {
      if (!signal.aborted) onError(error);
    }
  }

  listener(whole);
  review.watch(["view"], () => {
    const { x } = review.view;
    if (String(x) === asked) return;
    asked = String(x);
    clearTimeout(timer);
    asking.abort();
    asking = new AbortController();
    if (x) timer = setTimeout(refine, SETTLE_MS, x, AbortSignal.any([asking.signal, review.left]));
    else listener(whole);
  });
}

function spliced(coarse, fine) {
  if (!fine.time_min.length) return coarse;
  const [from, to] = [fine.time_min[0], fine.time_min.at(-1)].map((time) =>
    indexAt(coarse.time_min, time),
  );
  const after = to + Number(coarse.time_min[to] === fine.time_min.at(-1));
  const join = (key) => [...coarse[key].slice(0, from), ...fine[key], ...coarse[key].slice(after)];
  return { time_min: join("time_min"), values: join("values") };
}
