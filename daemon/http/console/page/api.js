// Calls the daemon's routes under /api, with the token if the user has given one.

import { readServerEvents } from "./server-events.js";
import { SECOND } from "./time.js";

const TOKEN_KEY = "omloop-token";
const OVERVIEW_TIMEOUT = 5 * SECOND;
const PLAN_TIMEOUT = 30 * SECOND;
const WHAT_IF_TIMEOUT = 120 * SECOND;
const PUBLISH_TIMEOUT = 30 * SECOND;
/** The daemon's stream has a heartbeat, so one that is silent for this long is broken. */
const MAX_SILENCE = 12 * SECOND;
const NO_ANSWER = "the daemon does not answer";

/** Returns the token that this tab keeps, or null. */
export const storedToken = () => sessionStorage.getItem(TOKEN_KEY);

/** Keeps the token until the tab is closed, without the characters that a header cannot carry. */
export const storeToken = (token) => sessionStorage.setItem(TOKEN_KEY, token.replace(/[^ -~]/g, "").trim());

/** Returns the part of a route, or of the page's address, that names a plan. */
export const planPath = ({ network, day }) => `${encodeURIComponent(network)}/${day}`;

/** Fetches the summaries of all plans. */
export const fetchOverview = () => request("networks", OVERVIEW_TIMEOUT);

/** Fetches the plan in force. */
export const fetchPlan = (path) => request(`plans/${path}`, PLAN_TIMEOUT);

/** Fetches entries of a plan's journal. The `query` may have `after`, `before`, `limit` and `brief`. */
export const fetchEntries = (path, query) =>
  request(`revisions/${path}?${new URLSearchParams(query)}`, PLAN_TIMEOUT);

/** Fetches the latest events that were rejected, oldest first. */
export const fetchRejections = (path) => request(`rejections/${path}`, PLAN_TIMEOUT);

/** Fetches the outlook of an event, which changes nothing. */
export const fetchOutlook = (path, event) => request(`what-if/${path}`, WHAT_IF_TIMEOUT, event);

/** Puts an event in the daemon's log. */
export const publishEvent = (path, event) => request(`events/${path}`, PUBLISH_TIMEOUT, event);

/**
 * Calls `onEvent(name, data)` for each piece of the daemon's news, and without a name for a heartbeat.
 * It returns when the daemon ends the stream or the tab is hidden, and throws if the stream breaks.
 */
export async function followNews(onEvent) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  let silenceTimer = setTimeout(abort, OVERVIEW_TIMEOUT);
  document.addEventListener("visibilitychange", abort);
  try {
    const response = await send("stream", controller.signal);
    await readServerEvents(response, (name, data) => {
      clearTimeout(silenceTimer);
      silenceTimer = setTimeout(abort, MAX_SILENCE);
      onEvent(name, name && JSON.parse(data));
    });
  } catch (error) {
    if (!document.hidden) throw error.status ? error : new Error(NO_ANSWER);
  } finally {
    clearTimeout(silenceTimer);
    document.removeEventListener("visibilitychange", abort);
    abort();
  }
}

/** Returns the daemon's JSON, or throws as `send` does. */
async function request(route, timeout, body) {
  const response = await send(route, AbortSignal.timeout(timeout), body);
  const content = await response.json().catch(() => null);
  if (!content) throw new Error(NO_ANSWER);
  return content;
}

/** Returns the daemon's response. Otherwise it throws an error for the dispatcher, with the HTTP `status` if any. */
async function send(route, signal, body) {
  const options = { method: "GET", headers: {}, signal };
  const token = storedToken();
  if (token) options.headers.authorization = `Bearer ${token}`;
  if (body) {
    options.method = "POST";
    options.headers["content-type"] = "application/json";
    options.body = JSON.stringify(body);
  }
  const response = await fetch(`api/${route}`, options).catch(() => null);
  if (!response) throw new Error(NO_ANSWER);
  if (response.ok) return response;
  const content = await response.json().catch(() => null);
  const error = new Error(content?.error ?? `the daemon answers with status ${response.status}`);
  error.status = response.status;
  throw error;
}
