// The HTTP API. It is all that the page knows of the daemon.

export class ApiError extends Error {
  constructor(message, code) {
    super(message);
    this.code = code;
  }
}

let logIn = async () => {};

/** Have a request that is refused for want of a login wait for this, and then go again. */
export function onLoggedOut(handler) {
  logIn = handler;
}

/** A path whose interpolated parts are escaped: path`/runs/${id}`. */
export function path(strings, ...parts) {
  return String.raw({ raw: strings }, ...parts.map(encodeURIComponent));
}

/** A route's address. Query values that are null or empty are left out. */
export function url(route, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return `api/v1${route}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export const get = (route, query, options) => request(url(route, query), options);

export const post = (route, body = {}, options) =>
  request(url(route), {
    method: "POST",
    body: JSON.stringify(body),
    headers: { "Content-Type": "application/json" },
    ...options,
  });

export const upload = (route, query, file) =>
  request(url(route, query), { method: "POST", body: file });

/** `once` is for requests whose refusal means a wrong password, not a lapsed session. */
async function request(address, { once = false, ...options } = {}) {
  let response;
  let answer;
  try {
    response = await fetch(address, options);
    answer = await response.json();
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new ApiError("The daemon cannot be reached.", "unreachable");
  }
  if (response.ok) return answer;
  if (response.status !== 401 || once) throw new ApiError(answer.error, answer.code ?? "failed");
  await logIn();
  return request(address, options);
}
