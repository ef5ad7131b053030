// Asking again and again, one request at a time.

// A connection can die without a word, and would then hold up all later requests.
const PATIENCE_MS = 10_000;

/**
 * Run `work({ signal })` now, and `everyMs` after each time, until `signal` aborts. A failure goes
 * to `onError`, and the next turn comes all the same. Returns a function that brings it forward.
 */
export function poll(work, everyMs, signal, onError = () => {}) {
  let timer;
  let isBusy = false;
  let isWanted = false;

  async function turn() {
    isWanted = isBusy;
    if (isBusy || signal.aborted) return;
    clearTimeout(timer);
    isBusy = true;
    try {
      await work({ signal: AbortSignal.timeout(PATIENCE_MS) });
    } catch (error) {
      if (!error.code) reportError(error);
      else if (error.code !== "unreachable" && !signal.aborted) onError(error);
    }
    isBusy = false;
    timer = setTimeout(turn, isWanted ? 0 : everyMs);
  }

  turn();
  return turn;
}
