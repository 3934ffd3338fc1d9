// The live console: it shows the overview or the plan that the address names, and says when it is stale.

import { useAddress } from "./address.js";
import { planPath, storedToken, storeToken } from "./api.js";
import { RETRY_INTERVAL, useConnection } from "./connection.js";
import { Header, StatusPage } from "./controls.js";
import { useDispatcher } from "./dispatcher.js";
import { html, useEffect, useMemo, useState } from "./libraries.js";
import { LivePlan } from "./live-plan.js";
import { describeOptimality } from "./optimality.js";
import { Overview } from "./overview.js";
import { TimeFormat } from "./time.js";
import { capitalize, formatCount, joinFacts, vehicleNoun } from "./words.js";

/** Shows the console of the daemon that served the page. */
export function Console() {
  const connection = useConnection();
  const dispatcher = useDispatcher();
  const { overview, needsToken } = connection;
  const { path } = useAddress();
  const summaries = overview?.networks ?? [];
  const summary = summaries.find((candidate) => planPath(candidate) === path);
  const title = summary ? `${summary.network} · Omloop` : "Omloop";
  const hasProposal = summaries.some(({ decide_by: deadline }) => deadline);
  useEffect(() => {
    document.title = hasProposal ? `⚠ Decide · ${title}` : title;
  }, [title, hasProposal]);

  const renderHeader = (menus, now = null) =>
    html`<${ConsoleHeader} ...${{ connection, dispatcher, summary, menus, now }} />`;
  const content =
    summary && !needsToken
      ? html`<${LivePlan} key=${path} ...${{ summary, connection, dispatcher, renderHeader }} />`
      : html`${renderHeader()}<${PageWithoutPlan} ...${{ connection, path }} />`;
  return html`${content}${dispatcher.dialog}`;
}

function PageWithoutPlan({ connection, path }) {
  const { overview, staleReason, needsToken, wallClock } = connection;
  if (needsToken) return html`<${TokenForm} />`;
  if (!overview && staleReason) {
    return html`<${StatusPage}>${capitalize(staleReason)}. The page keeps trying. If it lasts, see the daemon's log.<//>`;
  }
  if (!overview) return html`<${StatusPage}>Loading…<//>`;
  if (!path) return html`<${Overview} summaries=${overview.networks} wallClock=${wallClock} />`;
  return html`
    <main class="page">
      <h1>That plan is not in force</h1>
      <p>Its day may be over. <a href="#/">Choose another.</a></p>
    </main>`;
}

/** Shows the header, and under it whether the page is or was stale. `summary` is of the plan that is open, if any. */
function ConsoleHeader({ connection, dispatcher, summary, menus, now }) {
  const { overview, staleReason, needsToken, lastFreshAt, lastOutage } = connection;
  const zone = (summary ?? overview?.networks[0])?.timezone;
  const timeFormat = useMemo(
    () => new TimeFormat(zone, summary?.clock, summary?.freight),
    [zone, summary?.clock, summary?.freight],
  );
  const isStale = Boolean(staleReason && overview && !needsToken);
  const isLive = Boolean(lastFreshAt && !staleReason);
  const waitingElsewhere = summary ? overview.networks.filter((other) => other !== summary && other.decide_by) : [];
  const proposalLink = (other) =>
    html`<a class="chip urgent" href=${`#/${planPath(other)}`}>⚠ Proposal for ${other.network}</a>`;
  const nameButton = html`<button class="link" title="Change your name" onClick=${dispatcher.askName}>${dispatcher.name}</button>`;
  return html`
    <${Header}>
      ${summary && html`<${PlanStatus} ...${{ summary, timeFormat, now }} isAdvisory=${overview.mode === "advisory"} />`}
      ${menus}
      ${waitingElsewhere.map(proposalLink)}
      <span class="connection">${dispatcher.name && nameButton}<b>${isStale && "⚠ Stale"}${isLive && "● Live"}</b></span>
    <//>
    ${isStale && html`<${StaleBanner} ...${{ connection, timeFormat }} />`}
    ${isLive && lastOutage && html`<${OutageBanner} ...${{ connection, timeFormat }} />`}`;
}

function PlanStatus({ summary, timeFormat, now, isAdvisory }) {
  const uncoveredAhead = summary.uncovered_ahead;
  const noun = vehicleNoun(summary);
  const coverage = uncoveredAhead
    ? html`<span class="alarm">⚠ ${formatCount(uncoveredAhead, "trip")} ahead without a ${noun}</span>`
    : `Every trip ahead has a ${noun}`;
  const search = summary.decide_by
    ? "Not repaired yet"
    : `${summary.searched && summary.optimal ? "✓ " : ""}${describeOptimality(summary)}`;
  return html`
    <h1>${summary.network} <span class="quiet day">${summary.day}</span>${now !== null && ` ${timeFormat.format(now)}`}</h1>
    <span class="plan-status" role="status">
      <span class="detail">${joinFacts(isAdvisory && "Advisory", `Revision ${summary.revision}`, search)} · </span>${coverage}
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

/** Asks for the token. The next connection tries it, and the form goes away if it is right. */
function TokenForm() {
  const [hasTried, setTried] = useState(Boolean(storedToken()));
  const [isChecking, setChecking] = useState(false);

  function onSubmit(event) {
    event.preventDefault();
    storeToken(event.target.elements.token.value);
    setTried(true);
    setChecking(true);
    setTimeout(() => setChecking(false), 2 * RETRY_INTERVAL);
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
