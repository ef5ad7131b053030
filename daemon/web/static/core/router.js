// Showing the page that the address names, as in #/run/ID?revision=2.

import { fill, h } from "./dom.js";

const guards = new Set();

/** Ask before the page is left or closed while `isUnsaved()`, until `signal` aborts. */
export function guardLeaving(isUnsaved, signal) {
  guards.add(isUnsaved);
  signal.addEventListener("abort", () => guards.delete(isUnsaved));
  addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault(), { signal });
}

const mayLeave = () =>
  ![...guards].some((isUnsaved) => isUnsaved()) || confirm("Leave, and lose your unsaved edits?");

/**
 * A page's module exports `show(root, { parts, query, signal })`. The signal aborts when the
 * page is left, and the page must then stop its timers and listeners.
 */
export function startRouter(pages) {
  let leaving = new AbortController();

  async function navigate(event) {
    if (!mayLeave()) return history.pushState(null, "", event.oldURL);
    leaving.abort();
    leaving = new AbortController();
    const { signal } = leaving;
    const [address, query] = location.hash.replace(/^#\/?/, "").split("?");
    const root = h("div");
    fill(document.getElementById("page"), root);
    try {
      const [name, ...parts] = address.split("/").map(decodeURIComponent);
      markLink(name);
      if (!Object.hasOwn(pages, name)) throw new Error("There is no such page.");
      const page = await pages[name]();
      if (!signal.aborted)
        await page.show(root, { parts, query: new URLSearchParams(query), signal });
    } catch (error) {
      if (!signal.aborted)
        fill(root, h("p", { class: "banner fail", role: "alert" }, error.message));
    }
  }

  addEventListener("hashchange", navigate);
  navigate();
}

function markLink(name) {
  const section = { instruments: "", run: "runs", overlay: "runs" }[name] ?? name;
  for (const link of document.querySelectorAll(".top nav a")) {
    link.classList.toggle("current", link.hash === `#/${section}`);
  }
}
