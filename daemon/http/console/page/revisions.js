// The list of revisions: what caused each, what to do, and what it costs.

import { addressWith } from "./address.js";
import { Figure, TripLink } from "./controls.js";
import { baselineOf, CostTable } from "./costs.js";
import { describeDecider } from "./decisions.js";
import { html, useEffect, useRef, useState } from "./libraries.js";
import { describeTrip, isRescheduled, revisionOf } from "./model.js";
import { describeReportOptimality } from "./optimality.js";
import { ACTION_TAGS } from "./order-list.js";
import { currentOrders, isOpen } from "./orders.js";
import { parseTime } from "./time.js";
import { describeCause } from "./trip-card.js";
import { tripTitle } from "./trips.js";
import { capitalize, formatCount, formatNumber, vehicleNoun } from "./words.js";

/** The notices that a dispatcher has to check or act on. */
const WARNING_KINDS = new Set([
  "runs_on",
  "trapped",
  "route_in_doubt",
  "past_kept",
  "not_undone",
  "order_unavoidable",
  "unknown_field",
]);
const MAX_NOTICE_LINKS = 8;
/** A longer notice is folded to half of this, so that the instructions stay in view. */
const MAX_NOTICE_LENGTH = 160;
/** More instructions than this are folded away. The view of the orders is the place to work from. */
const MAX_INSTRUCTIONS = 12;
/** So many revisions are listed on each side of the open one. */
const MAX_NEIGHBOURS = 100;
const IMPACT_LABELS = {
  lost_km: "Train-km lost",
  delay_minutes: "Minutes of delay",
  passengers_without_train: "Passengers without a train",
};

/** Returns what led to a revision, in at least one line. */
export function headlinesOf(report) {
  if (report.news?.length) return report.news.map(capitalize);
  return [isRescheduled(report) ? "The plan was revised" : "The plan as loaded"];
}

/** Lists the revisions, latest first, with one of them open. A `chosenRevision` of null stands for the latest. */
export function RevisionList({ model, now, entries, chosenRevision, onChoose, onSelect }) {
  const latest = revisionOf(model.plan);
  const openRevision = entries.some((entry) => entry.revision === chosenRevision) ? chosenRevision : latest;
  const listRef = useRef();
  useEffect(() => {
    const openItem = listRef.current.querySelector(".open");
    if (openItem && chosenRevision !== null) listRef.current.parentElement.scrollTop = openItem.offsetTop;
  }, [openRevision]);
  const newestFirst = entries.toReversed();
  // The journal can lack the plan's own revision.
  if (newestFirst[0]?.revision !== latest) {
    const { clock, report } = model.plan;
    newestFirst.unshift({ revision: latest, clock, report, uncovered: model.uncoveredTrips.length });
  }

  function item(entry) {
    const isUnfolded = entry.revision === openRevision;
    const [headline, ...otherHeadlines] = headlinesOf(entry.report);
    // The journal's copy of a report may be abridged.
    const report = entry.revision === model.revision ? model.report : entry.report;
    const details = html`
      <${RevisionDetails} ...${{ model, report, onSelect }} clock=${parseTime(entry.clock, null)} uncoveredCount=${entry.uncovered}
        openOrderCount=${entry.revision === latest ? currentOrders(model, now).filter(isOpen).length : 0} />`;
    return html`
      <li key=${entry.revision} class=${isUnfolded ? "open" : ""} >
        <button aria-expanded=${isUnfolded}
          onClick=${() => onChoose(entry.revision === latest ? null : entry.revision)}>
          <span class="quiet">${describeEntry(model, entry)}</span>
          <span>${headline}${otherHeadlines.length > 0 && ", and other news"}</span>
        </button>
        ${isUnfolded && details}
      </li>`;
  }

  const listed = newestFirst.filter(({ revision }) => Math.abs(revision - openRevision) <= MAX_NEIGHBOURS);
  return html`
    <ol class="revisions" ref=${listRef}>${listed.map(item)}</ol>
    ${listed.length >= MAX_NEIGHBOURS && html`<p class="quiet note">Replay reaches all of the day's revisions.</p>`}`;
}

/** Returns a report's instructions, without those that the clock has released and passed since the revision before. */
const instructionsAhead = ({ instructions = [] }, clock) =>
  instructions.filter(({ time }) => parseTime(time) >= (clock ?? -Infinity));

function describeEntry(model, { revision, clock, report }) {
  const parts = [`Revision ${revision}`];
  if (clock) parts.push(model.timeFormat.format(parseTime(clock)));
  if (report.decided_by) parts.push(describeDecider(report.decided_by));
  const count = instructionsAhead(report, parseTime(clock, null)).length;
  if (count) parts.push(formatCount(count, "instruction"));
  return parts.join(" · ");
}

/**
 * Shows a revision's report: its key figures, notices, instructions, uncovered trips and cost.
 * If it `isCompared`, a table of choices has given the key figures already.
 */
export function RevisionDetails({
  model,
  report,
  clock = model.clock,
  uncoveredCount,
  openOrderCount = 0,
  isCompared,
  printed,
  onSelect,
}) {
  const { notices = [], causes = [] } = report;
  const instructions = instructionsAhead(report, clock);
  const headlines = headlinesOf(report);
  const wasSearched = report.method !== "none" || report.fallback;
  // Without a search or a change, as after an order that is done, there is nothing to compare.
  const baseline = wasSearched || report.changed_units?.length ? baselineOf(report) : null;
  const searchOutcome = `${describeReportOptimality(report)}, in ${report.seconds.toFixed(2)} s.`;
  const noticeItems = notices.map((notice) => html`<${Notice} ...${{ model, notice, onSelect }} />`);
  return html`
    <div class="details">
      ${headlines.length > 1 && html`<ul>${headlines.map((headline) => html`<li>${headline}</li>`)}</ul>`}
      ${!isCompared && html`<${KeyFigures} ...${{ model, report, baseline, uncoveredCount }} />`}
      ${report.impact && html`<${Impact} impact=${report.impact} />`}
      ${wasSearched && html`<p class="quiet">${searchOutcome}</p>`}
      ${notices.length > 0 && html`<ul class="notices">${noticeItems}</ul>`}
      ${isRescheduled(report) && html`<${Instructions} ...${{ model, instructions, openOrderCount, printed, onSelect }} />`}
      <${UncoveredTrips} ...${{ model, causes, onSelect }} />
      ${report.abridged && html`<p class="quiet">These lists are cut short.</p>`}
      <${CostTable} cost=${report.cost} baseline=${baseline} />
    </div>`;
}

/** Lists what a revision asks anew, and links to all that is still to do. */
function Instructions({ model, instructions, openOrderCount, printed, onSelect }) {
  const [isUnfolded, setUnfolded] = useState(printed);
  const shown = isUnfolded ? instructions : instructions.slice(0, MAX_INSTRUCTIONS);
  const tag = (action) => ACTION_TAGS[action] && html`<b class="tag">${ACTION_TAGS[action]}</b>`;
  const item = ({ trip, action, text }) => html`
    <li>
      <${TripLink} trip=${model.trips.get(trip)} onSelect=${onSelect}>${tag(action)}${capitalize(text)}<//>
    </li>`;
  const allOrders = addressWith({ view: "orders", station: null, minutes: null });
  const unfoldButton = html`<button class="link" onClick=${() => setUnfolded(true)}>Show all ${instructions.length}</button>`;
  const newOrderCount = model.isPreview
    ? model.orders.filter(({ id }) => !model.orderIdsInForce.has(id)).length
    : 0;
  const hasOutlook = newOrderCount > instructions.length;
  return html`
    <h3>${instructions.length ? "New instructions" : "No new instructions"}${hasOutlook && " for now"}</h3>
    ${hasOutlook && html`<p>With the outlook: <a href=${allOrders}>${formatCount(newOrderCount, "new order")}</a></p>`}
    ${openOrderCount > 0 && html`<p>Still to do in all: <a href=${allOrders}>${formatCount(openOrderCount, "order")}</a></p>`}
    <ol class="instructions">${shown.map(item)}</ol>
    ${shown.length < instructions.length && unfoldButton}`;
}

/** Shows a notice. One that needs attention has a warning sign, and links to its first trips. */
function Notice({ model, notice, onSelect }) {
  const [isUnfolded, setUnfolded] = useState(false);
  const text = capitalize(notice.text);
  if (!WARNING_KINDS.has(notice.kind)) {
    if (isUnfolded || text.length <= MAX_NOTICE_LENGTH) return html`<li>${text}</li>`;
    const start = text.slice(0, MAX_NOTICE_LENGTH / 2).replace(/ \S*$/, "");
    return html`<li>${start} … <button class="link" onClick=${() => setUnfolded(true)}>Show all</button></li>`;
  }
  const trips = (notice.trips ?? []).map((id) => model.trips.get(id)).filter(Boolean);
  const link = (trip) => html`<${TripLink} trip=${trip} onSelect=${onSelect}>${tripTitle(model, trip)}<//>`;
  return html`
    <li class="warning">⚠ ${text}<div>${trips.slice(0, MAX_NOTICE_LINKS).map(link)}</div></li>`;
}

/** Shows what passengers lose over the whole day, if anything. */
function Impact({ impact }) {
  const fields = Object.keys(IMPACT_LABELS);
  if (!fields.some((field) => impact[field])) return null;
  const figure = (field) => html`<${Figure} label=${IMPACT_LABELS[field]}>${formatNumber(impact[field] ?? 0)}<//>`;
  const moved = impact.moved_passengers;
  return html`
    <dl class="figures impact" title="Over the whole day, against the schedule">${fields.map(figure)}</dl>
    ${moved > 0 && html`<p class="quiet">Later trains are expected to take ${formatNumber(moved)} of them.</p>`}`;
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
        <${TripLink} trip=${trip} onSelect=${onSelect}>${trip ? describeTrip(model, trip) : "A trip that has been cancelled since"}<//><br />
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
