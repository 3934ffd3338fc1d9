// Keeps the page's data up to date by polling, and knows when it is stale.

import { fetchEntries, fetchOverview, fetchPlan } from "./api.js";
import { useEffect, useRef, useState } from "./libraries.js";
import { SECOND } from "./time.js";

export const POLL_INTERVAL = SECOND;

/** As many as the daemon's journal keeps. */
const MAX_ENTRIES = 100;
const UNAUTHORIZED = 401;

/**
 * Polls the daemon for the `overview` of its plans, and returns it with the state of the connection:
 *
 * - `staleReason`: why the overview may be old, if it may be;
 * - `needsToken`: whether that is for want of the right token;
 * - `lastFreshAt`: when it was last known to be up to date;
 * - `lastOutage`: the start and end of the last stale period, until `dismissOutage` is called;
 * - `outageCount`: how many such periods have ended.
 */
export function useOverview() {
  const [state, setState] = useState({ outageCount: 0 });
  useEffect(() => {
    let timer;
    async function poll() {
      const result = await checkDaemon();
      const now = Date.now();
      setState((previous) =>
        result.staleReason ? staleState(previous, result) : freshState(previous, result, now),
      );
      timer = setTimeout(poll, POLL_INTERVAL);
    }
    poll();
    return () => clearTimeout(timer);
  }, []);
  return { ...state, dismissOutage: () => setState((previous) => ({ ...previous, lastOutage: null })) };
}

async function checkDaemon() {
  try {
    const overview = await fetchOverview();
    const [waitingFor] = Object.values(overview.waiting_for ?? {});
    return { overview, staleReason: waitingFor && `the daemon is not ready (${waitingFor})` };
  } catch (error) {
    return { staleReason: error.message, needsToken: error.status === UNAUTHORIZED };
  }
}

function staleState(previous, { overview, staleReason, needsToken = false }) {
  // A daemon that is starting does not know all its plans yet, so its overview is only better than none.
  const partialOverview = overview?.networks.length ? overview : null;
  return { ...previous, overview: previous.overview ?? partialOverview, staleReason, needsToken };
}

function freshState({ staleReason, lastFreshAt, lastOutage, outageCount }, { overview }, now) {
  const endsOutage = staleReason && lastFreshAt;
  if (endsOutage)
    return { overview, lastFreshAt: now, lastOutage: [lastFreshAt, now], outageCount: outageCount + 1 };
  return { overview, lastFreshAt: now, lastOutage, outageCount };
}

/**
 * Returns a `plan` at `revision` or later with its journal's `entries`, and the `error` if the last fetch failed.
 *
 * After an outage the whole journal is fetched anew. A fetch that failed is tried again after the next good poll.
 */
export function usePlan(path, revision, { outageCount, lastFreshAt }) {
  const [state, setState] = useState({});
  const isFetchingRef = useRef(false);
  const hadNoOutage = state.outageCount === outageCount;

  async function refresh() {
    isFetchingRef.current = true;
    try {
      const fetched = await fetchPlanAndEntries(path, hadNoOutage ? state.entries : []);
      setState({ ...fetched, outageCount });
    } catch (error) {
      setState({ ...state, error: error.message, failedAt: lastFreshAt });
    } finally {
      isFetchingRef.current = false;
    }
  }

  useEffect(() => {
    const isUpToDate = hadNoOutage && state.plan?.revision >= revision;
    const hasJustFailed = state.failedAt === lastFreshAt;
    if (!isFetchingRef.current && !isUpToDate && !hasJustFailed) refresh();
  });
  return state;
}

async function fetchPlanAndEntries(path, knownEntries) {
  const plan = await fetchPlan(path);
  const laterEntries = await fetchEntries(path, knownEntries.at(-1)?.revision ?? -1);
  // The journal may have moved on since the plan was fetched.
  const newEntries = laterEntries.filter((entry) => entry.revision <= plan.revision);
  return { plan, entries: [...knownEntries, ...newEntries].slice(-MAX_ENTRIES) };
}
