// Which page each address shows.

import { startRouter } from "./core/router.js";
import { startSession } from "./core/session.js";
import { startStatus } from "./core/status.js";

const PAGES = {
  "": () => import("./pages/overview.js"),
  instruments: () => import("./pages/instrument.js"),
  sequences: () => import("./pages/sequences.js"),
  runs: () => import("./pages/runs.js"),
  run: () => import("./pages/review.js"),
  overlay: () => import("./pages/overlay.js"),
  trends: () => import("./pages/trends.js"),
  logbook: () => import("./pages/logbook.js"),
};

await startSession();
startStatus();
startRouter(PAGES);
