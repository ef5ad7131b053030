// Who is at the page: logging in, the lock after idleness, and what they may do.

import { get, onLoggedOut, post } from "./api.js";
import { ask, button, field, fill, h } from "./dom.js";

// Someone who works on the page without causing requests is not idle.
const TELL_ACTIVITY_EVERY_MS = 30_000;
let identity = { user: null, permissions: [] };
let loggingIn;

export const may = (permission) => identity.permissions.includes(permission);
export const user = () => identity.user;

export async function startSession() {
  onLoggedOut(() => (loggingIn ??= logIn().finally(() => (loggingIn = undefined))));
  identity = await firstContact();
  if (!identity.user) return;
  const logOut = button("Log out", () => post("/logout").then(() => location.reload()));
  fill(document.getElementById("account"), h("div", { class: "row" }, identity.full_name, logOut));
  let toldAt = performance.now();
  for (const kind of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(kind, () => {
      if (loggingIn || performance.now() - toldAt < TELL_ACTIVITY_EVERY_MS) return;
      toldAt = performance.now();
      get("/whoami").catch(() => {});
    });
  }
}

/** A wall screen that loads while the daemon restarts has nobody to reload it. */
async function firstContact() {
  for (;;) {
    try {
      return await get("/whoami");
    } catch (error) {
      fill(document.getElementById("page"), h("p", { class: "banner fail" }, error.message));
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

/** The page stays as it is behind the lock, so that its own user loses no unsaved work. */
async function logIn() {
  const secret = (name, autocomplete) =>
    h("input", {
      name,
      type: "password",
      autocomplete,
      autofocus: name === "password" && !!identity.user,
    });
  const renewal = h(
    "div",
    { hidden: true },
    field("New password", secret("new_password", "new-password")),
    field("New password again", secret("again", "new-password")),
  );
  const name = await ask({
    title: identity.user ? "Locked" : "Log in to chromd",
    confirm: "Log in",
    required: true,
    content: [
      field(
        "User",
        h("input", {
          name: "user",
          value: identity.user,
          required: true,
          autocomplete: "username",
        }),
      ),
      field("Password", secret("password", "current-password")),
      renewal,
    ],
    async submit({ user, password, new_password, again }) {
      if (new_password !== again) throw new Error("The two new passwords differ.");
      try {
        if (new_password) await post("/password", { user, password, new_password }, { once: true });
        return (await post("/login", { user, password: new_password || password }, { once: true }))
          .user;
      } catch (error) {
        if (error.code !== "password_expired") throw error;
        renewal.hidden = false;
        throw new Error("This password is temporary or has expired. Choose a new one.");
      }
    },
  });
  if (identity.user && name !== identity.user) {
    location.reload();
    // Requests that waited were the last user's, and must not be sent as this one's.
    await new Promise(() => {});
  }
}
