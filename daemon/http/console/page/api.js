// Calls the daemon's routes under /api, with the token if the user has given one.

import { SECOND } from "./time.js";

const TOKEN_KEY = "omloop-token";
const OVERVIEW_TIMEOUT = 5 * SECOND;
const PLAN_TIMEOUT = 30 * SECOND;
const POST_TIMEOUT = 120 * SECOND;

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

/** Fetches the entries of a plan's journal that follow the revision `after`. */
export const fetchEntries = (path, after) => request(`revisions/${path}?after=${after}`, PLAN_TIMEOUT);

/** Sends a proposed event to the route "what-if" or "events". */
export const postProposal = (route, path, proposal) => request(`${route}/${path}`, POST_TIMEOUT, proposal);

/** Returns the daemon's JSON. Otherwise it throws an error for the dispatcher, with the HTTP `status` if any. */
async function request(route, timeout, body) {
  const options = { method: "GET", headers: {}, signal: AbortSignal.timeout(timeout) };
  const token = storedToken();
  if (token) options.headers.authorization = `Bearer ${token}`;
  if (body) {
    options.method = "POST";
    options.headers["content-type"] = "application/json";
    options.body = JSON.stringify(body);
  }
  const response = await fetch(`api/${route}`, options).catch(() => null);
  if (!response) throw new Error("the daemon does not answer");
  const content = await response.json().catch(() => null);
  if (response.ok && content) return content;
  const error = new Error(content?.error ?? `the daemon answers with status ${response.status}`);
  error.status = response.status;
  throw error;
}
