// Keyboard shortcuts, which rest while someone types or a dialog is open.

const TYPING = "input:not([type=checkbox]), select, textarea";

/** `actions` are by key in lower case, as in "b", "arrowup" or "ctrl+shift+z". */
export function onKeys(actions, signal) {
  function press(event) {
    if (
      event.defaultPrevented ||
      event.target.closest?.(TYPING) ||
      document.querySelector("dialog[open]")
    )
      return;
    // Some keyboards need Alt or AltGr for a bracket.
    const isBracket = event.key === "[" || event.key === "]";
    if (event.altKey && !isBracket) return;
    const control =
      (event.ctrlKey && !event.altKey) || event.metaKey
        ? `ctrl+${event.shiftKey ? "shift+" : ""}`
        : "";
    const name = control + event.key.toLowerCase();
    if (!Object.hasOwn(actions, name)) return;
    event.preventDefault();
    actions[name]();
  }
  addEventListener("keydown", press, { signal });
}
