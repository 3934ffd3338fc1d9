// The list of revisions: what caused each, what to do, and what it costs.

import { Figure, TripLink } from "./controls.js";
import { baselineOf, CostTable } from "./costs.js";
import { html } from "./libraries.js";
import { describeTrip, isRescheduled, revisionOf } from "./model.js";
import { describeReportOptimality } from "./optimality.js";
import { parseTime } from "./time.js";
import { describeCause } from "./trip-card.js";
import { capitalize, formatCount, formatNumber, vehicleNoun } from "./words.js";

/** Returns what led to a revision, in at least one line. */
export function headlinesOf(report) {
  if (report.news?.length) return report.news.map(capitalize);
  return [isRescheduled(report) ? "The plan was revised" : "The plan as loaded"];
}

/** Lists the revisions, latest first, with one of them open. A `chosenRevision` of null stands for the latest. */
export function RevisionList({ model, entries, chosenRevision, onChoose, onSelect }) {
  const latest = revisionOf(model.plan);
  const openRevision = entries.some((entry) => entry.revision === chosenRevision) ? chosenRevision : latest;
  const newestFirst = entries.toReversed();
  // The journal can lack the plan's own revision.
  if (newestFirst[0]?.revision !== latest) {
    const { clock, report } = model.plan;
    newestFirst.unshift({ revision: latest, clock, report, uncovered: model.uncoveredTrips.length });
  }

  function item(entry) {
    const isOpen = entry.revision === openRevision;
    const [headline, ...otherHeadlines] = headlinesOf(entry.report);
    // The journal's copy of a report may be abridged.
    const report = entry.revision === model.revision ? model.report : entry.report;
    const details = html`
      <${RevisionDetails} ...${{ model, report, onSelect }} uncoveredCount=${entry.uncovered} />`;
    return html`
      <li key=${entry.revision} class=${isOpen ? "open" : ""}>
        <button aria-expanded=${isOpen}
          onClick=${() => onChoose(entry.revision === latest ? null : entry.revision)}>
          <span class="quiet">${describeEntry(model, entry)}</span>
          <span>${headline}${otherHeadlines.length > 0 && ", and other news"}</span>
        </button>
        ${isOpen && details}
      </li>`;
  }

  return html`<ol class="revisions">${newestFirst.map(item)}</ol>`;
}

function describeEntry(model, { revision, clock, report }) {
  const parts = [`Revision ${revision}`];
  if (clock) parts.push(model.timeFormat.format(parseTime(clock)));
  if (report.instructions?.length) parts.push(formatCount(report.instructions.length, "instruction"));
  return parts.join(" · ");
}

/** Shows a revision's report: its key figures, notices, instructions, uncovered trips and cost. */
export function RevisionDetails({ model, report, uncoveredCount, onSelect }) {
  const { instructions = [], notices = [], causes = [] } = report;
  const headlines = headlinesOf(report);
  const baseline = baselineOf(report);
  const wasSearched = report.method !== "none" || report.fallback;
  const searchOutcome = `${describeReportOptimality(report)}, in ${report.seconds.toFixed(2)} s.`;
  const noticeItems = notices.map((notice) => html`<li>${capitalize(notice.text)}</li>`);
  const instructionItem = ({ trip, text }) => html`
    <li><${TripLink} trip=${model.trips.get(trip)} onSelect=${onSelect}>${capitalize(text)}<//></li>`;
  return html`
    <div class="details">
      ${headlines.length > 1 && html`<ul>${headlines.map((headline) => html`<li>${headline}</li>`)}</ul>`}
      <${KeyFigures} ...${{ model, report, baseline, uncoveredCount }} />
      ${wasSearched && html`<p class="quiet">${searchOutcome}</p>`}
      ${notices.length > 0 && html`<ul class="notices">${noticeItems}</ul>`}
      ${isRescheduled(report) && html`<h3>To do</h3>`}
      ${isRescheduled(report) && !instructions.length && html`<p>Nothing new.</p>`}
      <ol class="instructions">${instructions.map(instructionItem)}</ol>
      <${UncoveredTrips} ...${{ model, causes, onSelect }} />
      ${report.abridged && html`<p class="quiet">These lists are cut short.</p>`}
      <${CostTable} cost=${report.cost} baseline=${baseline} />
    </div>`;
}

function KeyFigures({ model, report, baseline, uncoveredCount }) {
  const comparison = () => html`
    <${Figure} label=${baseline.uncoveredLabel} title=${baseline.explanation}>
      ${formatNumber(baseline.uncovered)}
    <//>
    <${Figure} label="Units moved">${formatNumber(report.changed_units.length)}<//>`;
  return html`
    <dl class="figures">
      <${Figure} label=${`Without a ${vehicleNoun(model.plan)}`} isAlarming=${uncoveredCount > 0}>
        ${formatNumber(uncoveredCount)}
      <//>
      ${baseline && comparison()}
    </dl>`;
}

/** Says why trips are uncovered. Those that should have left already are folded away. */
function UncoveredTrips({ model, causes, onSelect }) {
  const hasDeparted = (cause) => model.clock !== null && model.trips.get(cause.trip)?.start < model.clock;
  const ahead = causes.filter((cause) => !hasDeparted(cause));
  const past = causes.filter(hasDeparted);
  const noun = vehicleNoun(model.plan);

  function item(cause) {
    const trip = model.trips.get(cause.trip);
    return html`
      <li>
        <${TripLink} trip=${trip} onSelect=${onSelect}>${trip ? describeTrip(model, trip) : cause.trip}<//><br />
        ${describeCause(cause)}
      </li>`;
  }

  const pastDetails = html`
    <details>
      <summary>${formatCount(past.length, "earlier trip")} had no ${noun}</summary>
      <ul>${past.map(item)}</ul>
    </details>`;
  return html`
    ${ahead.length > 0 && html`<h3>Why trips have no ${noun}</h3><ul>${ahead.map(item)}</ul>`}
    ${past.length > 0 && pastDetails}`;
}
