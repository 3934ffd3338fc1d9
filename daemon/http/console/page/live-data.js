// Fetches a plan, its journal and its rejected events whenever the daemon's news says that they have changed.

import { fetchEntries, fetchPlan, fetchRejections } from "./api.js";
import { useEffect, useRef, useState } from "./libraries.js";

/** So many entries are fetched at a time, and kept when no replay needs more. */
const PAGE_SIZE = 100;

/**
 * Returns the `value` that `load(previousValue)` last gave, and the `error` if the last try failed.
 *
 * It loads, one call at a time, for as long as there is no value or `isUpToDate(value)` is false. After an outage it
 * starts without a previous value. A call that failed is made again at the daemon's next sign of life.
 */
function useLoaded(load, isUpToDate, { outageCount, lastFreshAt }) {
  const [state, setState] = useState({});
  const isLoadingRef = useRef(false);
  const previousValue = state.outageCount === outageCount ? state.value : undefined;

  async function refresh() {
    isLoadingRef.current = true;
    try {
      setState({ value: await load(previousValue), outageCount });
    } catch (error) {
      setState({ ...state, error: error.message, failedAt: lastFreshAt });
    } finally {
      isLoadingRef.current = false;
    }
  }

  useEffect(() => {
    const hasJustFailed = state.error && state.failedAt === lastFreshAt;
    if (isLoadingRef.current || hasJustFailed) return;
    if (!previousValue || !isUpToDate(previousValue)) refresh();
  });
  return state;
}

/**
 * Returns a `plan` at `revision` or later, its journal's latest `entries`, and the `error` if the last fetch failed.
 *
 * The entries reach back to `replayedRevision` too, if that is not null. `isLoadingPast` until they do.
 */
export function usePlan(path, revision, replayedRevision, connection) {
  const lacksPast = ({ entries, hasAll }) =>
    !hasAll && replayedRevision !== null && entries[0]?.revision > replayedRevision;

  async function load(known) {
    if (!known || known.plan.revision < revision) {
      const latest = await fetchLatest(path, known);
      return replayedRevision === null ? { plan: latest.plan, entries: latest.entries.slice(-PAGE_SIZE) } : latest;
    }
    const earlier = await fetchEntries(path, { before: known.entries[0].revision, limit: PAGE_SIZE });
    return { plan: known.plan, entries: [...earlier, ...known.entries], hasAll: !earlier.length };
  }

  const { value, error } = useLoaded(
    load,
    (known) => known.plan.revision >= revision && !lacksPast(known),
    connection,
  );
  return { ...value, error, isLoadingPast: Boolean(value && lacksPast(value)) };
}

/** Fetches the plan in force, and adds the entries up to its revision to those that are `known`. */
async function fetchLatest(path, known) {
  const plan = await fetchPlan(path);
  const lastKnown = known?.entries.at(-1)?.revision ?? -1;
  const after = Math.max(lastKnown, plan.revision - PAGE_SIZE);
  // The journal may have moved on since the plan was fetched.
  const newEntries = await fetchEntries(path, { after, before: plan.revision + 1, limit: PAGE_SIZE });
  if (!known || after > lastKnown) return { plan, entries: newEntries };
  return { plan, entries: [...known.entries, ...newEntries], hasAll: known.hasAll };
}

/** Returns all of the day's revisions in brief, up to `revision`. It fetches them only while they are needed. */
export function useRevisionIndex(path, revision, isNeeded, connection) {
  const load = async () => (isNeeded ? { revision, index: await fetchEntries(path, { brief: true }) } : {});
  const { value } = useLoaded(load, (known) => !isNeeded || known.revision === revision, connection);
  return value?.index ?? null;
}

/** Returns the latest rejected events, oldest first, or null until they are known. `count` is the summary's. */
export function useRejections(path, count, connection) {
  const version = `${count} ${connection.rejectionCount}`;
  const load = async () => ({ version, rejections: await fetchRejections(path) });
  const { value } = useLoaded(load, (known) => known.version === version, connection);
  return value?.rejections ?? null;
}
