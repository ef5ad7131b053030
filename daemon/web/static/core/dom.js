// Building the page. Strings only ever become text nodes, so users' text stays text.

/** An element. Keys that start with "on" are listeners; null and false are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  return fill(element, ...children);
}

/** Replace an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child != null && child !== false),
  );
  return element;
}

/** A table. Each column has a `heading`, a `cell(row)`, and `number` if it is right-aligned. */
export function table(columns, rows, rowAttributes = () => ({})) {
  const align = (column) => ({ class: column.number ? "number" : null });
  const cells = (row) => columns.map((column) => h("td", align(column), column.cell(row)));
  return h(
    "div",
    { class: "scroll" },
    h(
      "table",
      {},
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          columns.map((column) => h("th", align(column), column.heading)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map((row, index) => h("tr", rowAttributes(row, index), cells(row))),
      ),
    ),
  );
}

/** A state, level or verdict in its colour. */
export function badge(state) {
  return state ? h("span", { class: `badge ${state}` }, state.replaceAll("_", " ")) : null;
}

/** A labelled form control. */
export function field(label, control) {
  return h("label", { class: "field" }, h("span", {}, label), control);
}

/** A passing message. An error stays until it is clicked. */
export function notify(message, kind = "pass") {
  const notice = h("div", { class: `banner ${kind}`, onclick: () => notice.remove() }, message);
  document.getElementById("notices").append(notice);
  if (kind !== "fail") setTimeout(() => notice.remove(), 4000);
}

/** A button that is disabled while its action runs, and shows the action's error. */
export function button(label, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async () => {
    element.disabled = true;
    try {
      await action();
    } catch (error) {
      notify(error.message, "fail");
    } finally {
      element.disabled = false;
    }
  });
  return element;
}

/**
 * A modal form. `submit` gets its values by name; an error of its own keeps the form open.
 * Resolves to what `submit` returned, or to undefined if the form was cancelled.
 */
export function ask({
  title,
  content = [],
  confirm = "OK",
  submit = () => true,
  required = false,
}) {
  return new Promise((resolve) => {
    const problem = h("p", { class: "banner fail", role: "alert", hidden: true });
    const ok = h("button", { class: "primary" }, confirm);
    const cancel =
      !required && h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
    const form = h(
      "form",
      {},
      h("h2", {}, title),
      content,
      problem,
      h("div", { class: "actions" }, cancel, ok),
    );
    const dialog = h("dialog", { class: required ? "opaque" : null }, form);
    let answer;
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      ok.disabled = true;
      try {
        answer = await submit(Object.fromEntries(new FormData(form)));
        required = false;
        dialog.close();
      } catch (error) {
        fill(problem, error.message).hidden = false;
      }
      ok.disabled = false;
    });
    dialog.addEventListener("cancel", (event) => required && event.preventDefault());
    dialog.addEventListener("close", () => {
      if (required) return dialog.showModal();
      dialog.remove();
      resolve(answer);
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}
