// Follows the daemon's news, reconnects when that stops, and knows when the page is stale.

import { fetchOverview, followNews } from "./api.js";
import { useEffect, useState } from "./libraries.js";
import { parseTime, SECOND } from "./time.js";

export const RETRY_INTERVAL = SECOND;

const HIDDEN_POLL_INTERVAL = 5 * SECOND;
const UNAUTHORIZED = 401;

/**
 * Returns the `overview` of the daemon's plans, with the state of the connection:
 *
 * - `staleReason`: why the overview may be old, if it may be;
 * - `needsToken`: whether that is for want of the right token;
 * - `lastFreshAt`: when it was last known to be up to date;
 * - `lastOutage`: the start and end of the last stale period, until `dismissOutage` is called;
 * - `outageCount`: how many such periods have ended;
 * - `rejectionCount`: how many rejected events the daemon has announced;
 * - `wallClock`: the daemon's time at `lastFreshAt`, or null if it goes by the times of its events.
 */
export function useConnection() {
  const [state, setState] = useState({ outageCount: 0, rejectionCount: 0 });
  useEffect(() => {
    const onEvent = (name, data) => setState((previous) => stateAfterEvent(previous, name, data, Date.now()));
    const onError = ({ message, status }) =>
      setState((previous) => ({ ...previous, staleReason: message, needsToken: status === UNAUTHORIZED }));
    followDaemon(onEvent, onError);
  }, []);
  const daemonTime = parseTime(state.overview?.now, null);
  return {
    ...state,
    wallClock: daemonTime && daemonTime + ((state.lastFreshAt ?? 0) - (state.overviewAt ?? 0)),
    dismissOutage: () => setState((previous) => ({ ...previous, lastOutage: null })),
  };
}

/** Runs for as long as the page. A browser opens only six connections to a host, so a hidden tab polls instead. */
async function followDaemon(onEvent, onError) {
  for (;;) {
    try {
      if (document.hidden) onEvent("overview", await fetchOverview());
      else await followNews(onEvent);
    } catch (error) {
      onError(error);
    }
    await pauseWhileUnchanged(document.hidden ? HIDDEN_POLL_INTERVAL : RETRY_INTERVAL);
  }
}

/** Waits for that long, or until the tab is shown or hidden. */
async function pauseWhileUnchanged(duration) {
  let resume;
  await new Promise((resolve) => {
    resume = resolve;
    setTimeout(resume, duration);
    document.addEventListener("visibilitychange", resume);
  });
  document.removeEventListener("visibilitychange", resume);
}

function stateAfterEvent(previous, name, data, now) {
  if (name === "rejection") return { ...previous, rejectionCount: previous.rejectionCount + 1 };
  if (name !== "overview") return previous.staleReason ? previous : { ...previous, lastFreshAt: now };
  const [waitingFor] = Object.values(data.waiting_for ?? {});
  return waitingFor ? notReadyState(previous, data, waitingFor) : freshState(previous, data, now);
}

function notReadyState(previous, overview, waitingFor) {
  // A daemon that is starting does not know all its plans yet, so its overview is only better than none.
  const partialOverview = overview.networks.length ? overview : null;
  const staleReason = `the daemon is not ready (${waitingFor})`;
  return { ...previous, overview: previous.overview ?? partialOverview, staleReason, needsToken: false };
}

function freshState(previous, overview, now) {
  const state = { ...previous, overview, overviewAt: now, lastFreshAt: now, staleReason: null, needsToken: false };
  const endsOutage = previous.staleReason && previous.lastFreshAt;
  if (!endsOutage) return state;
  return { ...state, lastOutage: [previous.lastFreshAt, now], outageCount: previous.outageCount + 1 };
}
