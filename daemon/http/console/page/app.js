// The frame around it all: the console if the page holds no report.

function Header({ children }) {
  return html`<header><a class="brand" href="#/">Omloop</a>${children}</header>`;
}

function TokenForm() {
  const [tried, setTried] = useState(Boolean(sessionStorage.getItem("omloop-token"))), [isChecking, setChecking] = useState(false);
  const onSubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("omloop-token", event.target.elements.token.value.replace(/[^ -~]/g, "").trim());
    setTried(true);
    setChecking(true);
    setTimeout(() => setChecking(false), 2 * POLL);
  };
  return html`
    <main class="page"><h1>This daemon needs its token</h1>
      <p>Ask whoever runs it for the content of its <code>--http-token-file</code>. This tab keeps it until you close it.</p>
      <form class="row" onSubmit=${onSubmit}>
        <label>Token <input name="token" type="password" autocomplete="current-password" required autofocus /></label>
        <button class="main">Open</button>
      </form>
      ${tried && html`<p class=${isChecking ? "quiet" : "error"} role="alert">${isChecking ? "Checking…" : "That token was refused. Check it, and try again."}</p>`}
    </main>`;
}

function LivePlan({ summary, live }) {
  const path = pathOf(summary), { plan, entries, error } = usePlan(path, summary.revision, live.round, live.heard);
  const server = { post: (route, body) => call(`${route}/${path}`, PATIENCE.post, body) };
  const problem = error && `The plan cannot be fetched: ${error}. The page keeps trying.`;
  if (!plan) return html`<main class="page"><p role="status">${problem || `Loading ${counted(summary.trips, "trip")}…`}</p></main>`;
  return html`
    ${error && !live.trouble && html`<div class="banner stale" role="alert">⚠ Stale. ${problem}</div>`}
    <${Workspace} ...${{ plan, entries, server }} wall=${moment(live.overview.now, null)} writes=${live.overview.writes} />`;
}

function Console() {
  const live = useOverview(), [hash, setHash] = useState(location.hash), { overview, trouble, heard, gap } = live;
  useEffect(() => addEventListener("hashchange", () => setHash(location.hash)), []);
  const path = hash.replace(/^#\/?/, ""), summary = overview?.networks.find((one) => pathOf(one) === path);
  const zone = (summary ?? overview?.networks[0])?.timezone, watch = useMemo(() => new Watch(zone), [zone]);
  useEffect(() => {
    document.title = summary ? `${summary.network} · Omloop` : "Omloop";
  }, [summary?.network]);

  const body = () => {
    if (live.needsToken) return html`<${TokenForm} />`;
    if (!overview) return html`<main class="page"><p role="status">${trouble ? `${sentence(trouble)}. The page keeps trying. If it lasts, see the daemon's log.` : "Loading…"}</p></main>`;
    if (summary) return html`<${LivePlan} key=${path} summary=${summary} live=${live} />`;
    return path ? html`<main class="page"><h1>That plan is not in force</h1><p>Its day may be over. <a href="#/">Choose another.</a></p></main>`
      : html`<${Overview} networks=${overview.networks} />`;
  };
  const isStale = Boolean(trouble && overview && !live.needsToken);
  return html`
    <${Header}>
      ${summary && html`
        <h1>${summary.network} <span class="quiet">${summary.day}</span></h1>
        <span role="status">Revision ${summary.revision} · ${summary.optimal && "✓ "}${proofOf(summary)} ·
          ${" "}<span class=${summary.uncovered_ahead ? "alarm" : ""}>${summary.uncovered_ahead ? `⚠ ${counted(summary.uncovered_ahead, "trip")} ahead without a ${needed(summary)}` : `Every trip ahead has a ${needed(summary)}`}</span></span>`}
      <span class="contact">${isStale ? "⚠ Stale" : heard && !trouble ? "● Live" : ""}</span>
    <//>
    ${isStale && html`<div class="banner stale" role="alert">
      ⚠ Stale${heard ? ` since ${watch.read(heard, 8)}` : ""}: ${trouble}. Do not act on what you see. The page keeps trying.</div>`}
    ${!trouble && gap && html`<div class="banner" role="status">
      <span>The page was stale from ${watch.read(gap[0], 8)} to ${watch.read(gap[1], 8)}. It is up to date again.</span>
      <button onClick=${live.closeGap}>Dismiss</button></div>`}
    ${body()}`;
}

function Report({ plan, entries }) {
  const whole = useMemo(() => ({ ...plan, report: plan.report ?? entries[0].report }), []);
  return html`
    <${Header}>
      <h1>${plan.network} <span class="quiet">${plan.day}</span></h1>
      <span>Revision ${plan.revision ?? 0} · ${verdictOf(whole.report)}</span>
      <button class="contact" onClick=${() => print()}>Print</button>
    <//>
    <${Workspace} plan=${whole} entries=${entries} />`;
}

function Page({ report }) {
  const [error] = preactHooks.useErrorBoundary((caught) => console.error(caught));
  if (error) return html`<main class="page"><h1>The page has failed</h1><p>Reload it. If that does not help, report this: ${String(error)}</p></main>`;
  return report ? html`<${Report} ...${report} />` : html`<${Console} />`;
}

render(html`<${Page} report=${JSON.parse(document.getElementById("report").textContent)} />`, document.getElementById("app"));
