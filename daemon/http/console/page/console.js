// The live console: it shows the overview or the plan that the address names, and says when it is stale.

import { planPath, postProposal, storedToken, storeToken } from "./api.js";
import { Header } from "./controls.js";
import { html, useEffect, useMemo, useState } from "./libraries.js";
import { POLL_INTERVAL, useOverview, usePlan } from "./live.js";
import { describeOptimality } from "./optimality.js";
import { Overview } from "./overview.js";
import { parseTime, TimeFormat } from "./time.js";
import { capitalize, formatCount, vehicleNoun } from "./words.js";
import { Workspace } from "./workspace.js";

/** Shows the console of the daemon that served the page. */
export function Console() {
  const connection = useOverview();
  const { overview, staleReason, needsToken, lastFreshAt, lastOutage } = connection;
  const path = useHashPath();
  const summary = overview?.networks.find((candidate) => planPath(candidate) === path);
  const zone = (summary ?? overview?.networks[0])?.timezone;
  const timeFormat = useMemo(() => new TimeFormat(zone), [zone]);
  useEffect(() => {
    document.title = summary ? `${summary.network} · Omloop` : "Omloop";
  }, [summary?.network]);

  const isStale = Boolean(staleReason && overview && !needsToken);
  const isLive = Boolean(lastFreshAt && !staleReason);
  return html`
    <${Header}>
      ${summary && html`<${PlanStatus} summary=${summary} />`}
      <span class="connection">${isStale && "⚠ Stale"}${isLive && "● Live"}</span>
    <//>
    ${isStale && html`<${StaleBanner} ...${{ connection, timeFormat }} />`}
    ${isLive && lastOutage && html`<${OutageBanner} ...${{ connection, timeFormat }} />`}
    <${Content} ...${{ connection, path, summary }} />`;
}

/** Returns what follows "#/" in the page's address. */
function useHashPath() {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener("hashchange", () => setHash(location.hash)), []);
  return hash.replace(/^#\/?/, "");
}

function Content({ connection, path, summary }) {
  const { overview, staleReason, needsToken } = connection;
  if (needsToken) return html`<${TokenForm} />`;
  if (!overview && staleReason) {
    return statusPage(`${capitalize(staleReason)}. The page keeps trying. If it lasts, see the daemon's log.`);
  }
  if (!overview) return statusPage("Loading…");
  if (summary) return html`<${LivePlan} key=${path} summary=${summary} connection=${connection} />`;
  if (!path) return html`<${Overview} summaries=${overview.networks} />`;
  return html`
    <main class="page">
      <h1>That plan is not in force</h1>
      <p>Its day may be over. <a href="#/">Choose another.</a></p>
    </main>`;
}

const statusPage = (text) => html`<main class="page"><p role="status">${text}</p></main>`;

function PlanStatus({ summary }) {
  const uncoveredAhead = summary.uncovered_ahead;
  const noun = vehicleNoun(summary);
  const coverage = uncoveredAhead
    ? html`<span class="alarm">⚠ ${formatCount(uncoveredAhead, "trip")} ahead without a ${noun}</span>`
    : `Every trip ahead has a ${noun}`;
  return html`
    <h1>${summary.network} <span class="quiet">${summary.day}</span></h1>
    <span role="status">
      Revision ${summary.revision} · ${summary.optimal && "✓ "}${describeOptimality(summary)} · ${coverage}
    </span>`;
}

function StaleBanner({ connection, timeFormat }) {
  const { staleReason, lastFreshAt } = connection;
  const since = lastFreshAt && ` since ${timeFormat.format(lastFreshAt, { seconds: true })}`;
  return html`
    <div class="banner stale" role="alert">
      ⚠ Stale${since}: ${staleReason}. Do not act on what you see. The page keeps trying.
    </div>`;
}

function OutageBanner({ connection, timeFormat }) {
  const [start, end] = connection.lastOutage.map((time) => timeFormat.format(time, { seconds: true }));
  return html`
    <div class="banner" role="status">
      <span>The page was stale from ${start} to ${end}. It is up to date again.</span>
      <button onClick=${connection.dismissOutage}>Dismiss</button>
    </div>`;
}

function LivePlan({ summary, connection }) {
  const path = planPath(summary);
  const { plan, entries, error } = usePlan(path, summary.revision, connection);
  const { overview, staleReason } = connection;
  const errorText = error && `The plan cannot be fetched: ${error}. The page keeps trying.`;
  if (!plan) return statusPage(errorText || `Loading ${formatCount(summary.trips, "trip")}…`);
  return html`
    ${error && !staleReason && html`<div class="banner stale" role="alert">⚠ Stale. ${errorText}</div>`}
    <${Workspace} plan=${plan} entries=${entries} wallClock=${parseTime(overview.now, null)}
      post=${(route, proposal) => postProposal(route, path, proposal)} canPublish=${overview.writes} />`;
}

/** Asks for the token. The next poll tries it, and the form goes away if it is right. */
function TokenForm() {
  const [hasTried, setTried] = useState(Boolean(storedToken()));
  const [isChecking, setChecking] = useState(false);

  function onSubmit(event) {
    event.preventDefault();
    storeToken(event.target.elements.token.value);
    setTried(true);
    setChecking(true);
    setTimeout(() => setChecking(false), 2 * POLL_INTERVAL);
  }

  const outcome = isChecking
    ? html`<p class="quiet" role="alert">Checking…</p>`
    : html`<p class="error" role="alert">That token was refused. Check it, and try again.</p>`;
  return html`
    <main class="page">
      <h1>This daemon needs its token</h1>
      <p>
        Ask whoever runs it for the content of its <code>--http-token-file</code>.${" "}
        This tab keeps it until you close it.
      </p>
      <form class="row" onSubmit=${onSubmit}>
        <label>Token <input name="token" type="password" autocomplete="current-password"
          required autofocus /></label>
        <button class="main">Open</button>
      </form>
      ${hasTried && outcome}
    </main>`;
}
