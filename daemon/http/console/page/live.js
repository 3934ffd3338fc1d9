// Talks to the daemon, and knows whether what the page shows is still true.

const POLL = 1000, PATIENCE = { quick: 5000, plan: 30_000, post: 120_000 };

async function call(route, patience, body) {
  const token = sessionStorage.getItem("omloop-token");
  const headers = { ...(token && { authorization: `Bearer ${token}` }), ...(body && { "content-type": "application/json" }) };
  const request = { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(patience) };
  const response = await fetch(`api/${route}`, request).catch(() => null), answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  const why = answer?.error ?? (response ? `the daemon answers with status ${response.status}` : "the daemon does not answer");
  throw Object.assign(new Error(why), { status: response?.status });
}

/** `trouble` is why the figures may be old, `heard` when they last were not, and `gap` the last time out of contact. */
function useOverview() {
  const [state, setState] = useState({ round: 0 });
  useEffect(() => {
    let timer;
    const poll = async () => {
      const [overview, error] = await call("networks", PATIENCE.quick).then((done) => [done], (caught) => [null, caught]);
      const waiting = Object.values(overview?.waiting_for ?? {})[0], now = Date.now();
      const trouble = error?.message ?? (waiting && `the daemon is not ready (${waiting})`);
      setState((old) => {
        // A daemon that is starting does not know all its plans yet.
        if (trouble) return { ...old, overview: old.overview ?? (overview?.networks.length ? overview : null), trouble, needsToken: error?.status === 401 };
        const wasStale = Boolean(old.trouble && old.heard);
        return { overview, heard: now, round: old.round + wasStale, gap: wasStale ? [old.heard, now] : old.gap };
      });
      timer = setTimeout(poll, POLL);
    };
    poll();
    return () => clearTimeout(timer);
  }, []);
  return { ...state, closeGap: () => setState((old) => ({ ...old, gap: null })) };
}

/** The plan with its journal. It is fetched whole after each `round` out of contact, and tried again at each `tick`. */
function usePlan(path, revision, round, tick) {
  const [state, setState] = useState({}), isBusy = useRef(false);
  useEffect(() => {
    const isKnown = state.round === round && state.plan?.revision <= revision;
    if (isBusy.current || (state.round === round && state.plan?.revision >= revision) || state.failedAt === tick) return;
    isBusy.current = true;
    (async () => {
      const known = isKnown ? state.entries : [], plan = await call(`plans/${path}`, PATIENCE.plan);
      const later = await call(`revisions/${path}?after=${known.at(-1)?.revision ?? -1}`, PATIENCE.plan);
      return { plan, round, entries: [...known, ...later.filter((entry) => entry.revision <= plan.revision)].slice(-100) };
    })().catch((error) => ({ ...state, error: error.message, failedAt: tick })).then((next) => {
      isBusy.current = false;
      setState(next);
    });
  });
  return state;
}
