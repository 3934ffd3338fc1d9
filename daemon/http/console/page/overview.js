// The console's front page, with a card for each plan.

import { planPath } from "./api.js";
import { describeBlockage } from "./blockages.js";
import { Figure } from "./controls.js";
import { html } from "./libraries.js";
import { describeOptimality } from "./optimality.js";
import { describeDeadline } from "./proposal.js";
import { parseTime, TimeFormat } from "./time.js";
import { capitalize, formatCount, formatNumber, vehicleNoun } from "./words.js";

/** Shows the summaries of the plans, or says how to load one. */
export function Overview({ summaries, wallClock }) {
  if (!summaries.length) {
    return html`
      <main class="page">
        <h1>No plan is loaded</h1>
        <p>
          Send one with <code>omloop publish plan.json</code>, and it appears here.${" "}
          To see a simulated day, run <code>omloop demo --serve</code>.
        </p>
      </main>`;
  }
  const cards = summaries.map(
    (summary) => html`<${PlanCard} key=${planPath(summary)} ...${{ summary, wallClock }} />`,
  );
  return html`<main class="page"><h1>Networks</h1><ul class="cards">${cards}</ul></main>`;
}

function PlanCard({ summary, wallClock }) {
  const { network, day, revision, clock, blockages, uncovered_ahead: uncoveredAhead } = summary;
  const timeFormat = new TimeFormat(summary.timezone, clock, summary.freight);
  const timeOf = (text) => timeFormat.format(parseTime(text));
  const now = clock || wallClock ? Math.max(parseTime(clock, 0), wallClock ?? 0) : null;
  const deadline = parseTime(summary.decide_by, null);
  const blockageItem = (blockage) => html`<li>${describeBlockage(timeFormat, blockage, now)}</li>`;
  const size = `${formatCount(summary.trips, "trip")} · ${formatCount(summary.units, "unit")}`;
  const optimality = `${summary.searched && summary.optimal ? "✓ " : ""}${describeOptimality(summary)}`;
  return html`
    <li class="card">
      <h2><a href=${`#/${planPath(summary)}`}>${network}</a> <span class="quiet">${day}</span></h2>
      ${deadline && html`<p class="urgent">⚠ A repair is proposed. ${describeDeadline(timeFormat, deadline, now)}.</p>`}
      <dl class="figures">
        <${Figure} label=${`Still to leave without a ${vehicleNoun(summary)}`} isAlarming=${uncoveredAhead > 0}>
          ${uncoveredAhead > 0 && "⚠ "}${formatNumber(uncoveredAhead)}
        <//>
        <${Figure} label="In the whole day">${formatNumber(summary.uncovered)}<//>
        <${Figure} label="Open blockages">${blockages.length}<//>
        <${Figure} label="Open orders">${formatNumber(summary.open_orders)}<//>
      </dl>
      <ul>${blockages.map(blockageItem)}</ul>
      <p><b>Revision ${revision}</b>${clock && ` at ${timeOf(clock)}`}${optimality && ` · ${optimality}`}</p>
      ${summary.news.length > 0 && html`<p>${capitalize(summary.news[0])}</p>`}
      ${summary.rejected > 0 && html`<p class="alarm">${formatCount(summary.rejected, "rejected event")}</p>`}
      <p class="quiet">${size} · times in ${timeFormat.zone}</p>
    </li>`;
}
