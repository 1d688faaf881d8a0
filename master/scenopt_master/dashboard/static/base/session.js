// The token, and requests made with it. There is no cookie, so no other site can act as the user.

import { pointerAtRest } from "./pointer.js";

const KEY = "scenopt-token";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function token() {
  return sessionStorage.getItem(KEY);
}

/** Take the token out of a sign-in link, and the link out of the address bar and the history. */
export function acceptLink() {
  if (!location.hash.startsWith("#token=")) return;
  sessionStorage.setItem(KEY, new URLSearchParams(location.hash.slice(1)).get("token"));
  history.replaceState(null, "", location.pathname);
}

export async function signIn(offered) {
  await request("workers", {}, offered);
  sessionStorage.setItem(KEY, offered);
}

export function signOut(reason = "") {
  sessionStorage.removeItem(KEY);
  dispatchEvent(new CustomEvent("signout", { detail: reason }));
}

export async function get(path) {
  const answer = await (await request(path)).json();
  await pointerAtRest();
  return answer;
}

export async function getFile(path, options) {
  return (await request(path, options)).blob();
}

/** `body` is a form, a file, or anything that JSON can hold. */
export async function send(method, path, body, headers = {}) {
  if (body !== undefined && !(body instanceof FormData || body instanceof Blob)) {
    [body, headers] = [JSON.stringify(body), { ...headers, "Content-Type": "application/json" }];
  }
  const response = await request(path, { method, body, headers });
  return response.status === 204 ? null : response.json();
}

async function request(path, options = {}, bearer = token()) {
  if (bearer === null) throw new Refusal(401, "You have signed out.");
  // A header cannot hold other characters, and no token does.
  const printable = bearer?.replace(/[^ -~]/g, "?");
  const headers = { ...options.headers, Authorization: `Bearer ${printable}` };
  const response = await fetch(`v1/${path}`, { ...options, headers, cache: "no-store" }).catch(
    () => {
      throw new Refusal(0, "The master cannot be reached.");
    },
  );
  if (response.ok) return response;
  if (response.status === 401 || response.status === 403) {
    const reason = `That is ${response.status === 403 ? "the workers'" : "not this master's"} token.`;
    if (bearer === token()) signOut(`${reason} Sign in with the user token.`);
    throw new Refusal(response.status, reason);
  }
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, detail ?? `The master answered ${response.status}.`);
}
