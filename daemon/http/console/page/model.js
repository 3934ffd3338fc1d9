// The view model: one revision of a plan, indexed as the views need it.

import { distinct, groupByKeys, indexById, maximum, minimum } from "./collections.js";
import { withOrderTimes } from "./orders.js";
import { DAY, HOUR, MINUTE, parseTime, TimeFormat } from "./time.js";
import { isLaterPiece, sortedByDeparture, stopsOf, tripTitle, withTimes } from "./trips.js";

const DEFAULT_FREEZE_MINUTES = 30;
const SPAN_MARGIN = HOUR / 2;

/** Returns the number of a plan's revision. */
export const revisionOf = (plan) => plan.revision ?? 0;

/** Tells whether a report is of a revision, and not of a plan as it was loaded. */
export const isRescheduled = (report) => Boolean(report.cost_of_fallback);

/**
 * Builds the view model from a plan and the entries of its journal.
 *
 * Given an earlier `revision`, the trips are as they were then, and the rest is as it is now. If the journal does
 * not reach back that far, the model is of the latest revision.
 */
export function buildModel(plan, entries, revision = null) {
  const latest = revisionOf(plan);
  const isPast = revision !== null && revision < latest && canRewind(entries, revision, latest);
  const shownRevision = isPast ? revision : latest;
  const entry = entries.find((candidate) => candidate.revision === shownRevision);
  const trips = tripsAtRevision(plan, entries, shownRevision);
  const sortedTrips = sortedByDeparture(trips.values());
  const stations = indexById(plan.stations);
  // Deadheads and workshop visits are known only for the latest revision.
  const { deadheads = [], visits = [] } = (isPast ? null : plan.freight) ?? {};
  const latestReport = isPast ? null : plan.report;

  const model = {
    plan,
    isPast,
    isFreight: Boolean(plan.freight),
    revision: shownRevision,
    report: latestReport ?? entry?.report ?? {},
    clock: parseTime(isPast ? entry?.clock : plan.clock, null),
    freezeDuration: (plan.rules?.freeze_minutes ?? DEFAULT_FREEZE_MINUTES) * MINUTE,
    timeFormat: new TimeFormat(plan.timezone, plan.trips[0]?.departure, Boolean(plan.freight)),
    stations,
    stationName: (id) => stations.get(id)?.name || id,
    unitTypes: indexById(plan.unit_types),
    units: indexById(plan.units),
    trips,
    sortedTrips,
    uncoveredTrips: sortedTrips.filter((trip) => !trip.units.length && !trip.empty),
    // The trips that this revision changed, as they were before it.
    previousTrips: indexById((entry?.before ?? []).map(withTimes)),
    addedTripIds: new Set(entry?.added ?? []),
    // The trips that a disruption has changed, as the timetable has them.
    scheduledTrips: indexById((plan.situation?.scheduled_trips ?? []).map(withTimes)),
    // By scheduled trip, what runs of it.
    parts: groupByKeys(sortedTrips, (trip) => [trip.part_of ?? trip.id]),
    // By unit.
    duties: groupByKeys(sortedTrips, (trip) => trip.units),
    deadheads: groupByKeys(deadheads.map(withTimes), (deadhead) => [deadhead.unit]),
    maintenance: groupByKeys([...(plan.maintenance ?? []), ...visits], (booking) => [booking.unit]),
    // By trip.
    transitionsAfter: groupByKeys(plan.transitions ?? [], (transition) => transition.arriving),
    transitionsBefore: groupByKeys(plan.transitions ?? [], (transition) => transition.departing),
    pins: new Map(Object.entries(plan.situation?.pins ?? {})),
    traps: findTraps(plan, trips),
    // Only the latest revision has these.
    orders: isPast ? [] : (plan.orders ?? []).map(withOrderTimes),
    proposal: isPast ? null : plan.proposal,
    decisions: isPast ? [] : (plan.decisions ?? []),
    // By their id.
    blockages: new Map(Object.entries(plan.situation?.blockages ?? {})),
  };
  // Every trip of the latest revision, as the timetable has it.
  model.schedule = new Map([...(isPast ? indexById(plan.trips.map(withTimes)) : trips), ...model.scheduledTrips]);
  model.cancelledTrips = findCancelledTrips(model, entries);
  model.dutyChanges = findDutyChanges(model);
  model.firstChangeTime = minimum([...model.dutyChanges.values()].map((change) => change.firstTime));
  model.span = timeSpan([...sortedTrips, ...model.cancelledTrips.values()], plan.day);
  return model;
}

/** Builds the view model of a what-if's outlook. It `isPreview`, and knows which orders are in force already. */
export function buildPreviewModel(outlook, modelInForce, entries) {
  const earlierEntries = entries.filter((entry) => entry.revision <= outlook.based_on);
  const model = buildModel(outlook.plan, [...earlierEntries, outlook.entry]);
  return { ...model, isPreview: true, orderIdsInForce: new Set(modelInForce.orders.map(({ id }) => id)) };
}

/** Returns the time to show as now: the plan's clock, or a later wall clock if the daemon follows that. */
export function clockOf(model, wallClock) {
  if (wallClock === null || model.isPast) return model.clock;
  return Math.max(wallClock, model.clock ?? 0);
}

/** Tells whether the journal holds all that is needed to undo the revisions after `revision`. */
function canRewind(entries, revision, latest) {
  const laterEntries = entries.filter((entry) => entry.revision > revision);
  return laterEntries.length === latest - revision && laterEntries.every((entry) => entry.before);
}

/** Returns the trips by id, with the revisions after `revision` undone. */
function tripsAtRevision(plan, entries, revision) {
  const trips = indexById(plan.trips.map(withTimes));
  const laterEntries = entries.filter((entry) => entry.revision > revision);
  for (const entry of laterEntries.reverse()) {
    for (const id of entry.added ?? []) trips.delete(id);
    for (const trip of entry.before) trips.set(trip.id, withTimes(trip));
  }
  return trips;
}

/** Returns the traps by trip. An earlier revision has only those whose trip arrives as it does now. */
function findTraps(plan, trips) {
  const traps = new Map(Object.entries(plan.situation?.trapped ?? {}));
  const trapped = plan.trips.filter(({ id, arrival }) => traps.has(id) && trips.get(id)?.arrival === arrival);
  return new Map(trapped.map(({ id }) => [id, traps.get(id)]));
}

/**
 * Returns the trips cancelled since the plan was loaded, as far as the plan and its journal remember them.
 *
 * A later piece of such a trip may still run. One that is no longer needed does not count as cancelled.
 */
function findCancelledTrips({ plan, trips, scheduledTrips, isPast, revision }, entries) {
  const untilShown = entries.filter((entry) => entry.revision <= revision);
  const lastLoad = untilShown.findLastIndex((entry) => !isRescheduled(entry.report));
  const sinceLoad = untilShown.slice(Math.max(0, lastLoad));
  const fromJournal = sinceLoad.flatMap((entry) => entry.before ?? []).map(withTimes);
  const fromPlan = [...(plan.situation?.cancelled_trips ?? []).map(withTimes), ...scheduledTrips.values()];
  const known = isPast ? fromJournal : [...fromJournal, ...fromPlan];
  return indexById(known.filter((trip) => !trips.has(trip.id) && !trip.empty && !isLaterPiece(trip)));
}

/**
 * Returns, for each unit whose duty this revision changed, its previous duty and the trips that it gained and lost.
 * `firstTime` is the first departure among those, and infinite for a duty that is only retimed.
 */
function findDutyChanges({ trips, previousTrips, addedTripIds, duties, units }) {
  const previousTripsByUnit = groupByKeys(previousTrips.values(), (trip) => trip.units);
  const unitsOnChangedTrips = [...previousTrips.keys(), ...addedTripIds].flatMap(
    (id) => trips.get(id)?.units ?? [],
  );
  const changes = new Map();
  for (const unit of new Set([...previousTripsByUnit.keys(), ...unitsOnChangedTrips])) {
    const duty = duties.get(unit) ?? [];
    const unchanged = duty.filter((trip) => !previousTrips.has(trip.id) && !addedTripIds.has(trip.id));
    const previousDuty = sortedByDeparture([...unchanged, ...(previousTripsByUnit.get(unit) ?? [])]);
    const previousById = indexById(previousDuty);
    const currentById = indexById(duty);
    const gained = new Set(duty.filter((trip) => !previousById.has(trip.id)));
    const lost = new Set(previousDuty.filter((trip) => !currentById.has(trip.id)));
    const isRetimed = duty.some((trip) => previousById.get(trip.id)?.end !== trip.end);
    if (units.has(unit) && (gained.size || lost.size || isRetimed)) {
      const firstTime = minimum([...gained, ...lost].map((trip) => trip.start));
      changes.set(unit, { previousDuty, gained, lost, firstTime });
    }
  }
  return changes;
}

/** Returns the first and last time that a chart can show. */
function timeSpan(trips, day) {
  if (!trips.length) return [Date.parse(day), Date.parse(day) + DAY];
  const firstDeparture = minimum(trips.map((trip) => trip.start));
  const lastArrival = maximum(trips.map((trip) => trip.end));
  return [firstDeparture - SPAN_MARGIN, lastArrival + SPAN_MARGIN];
}

/** Tells whether this revision added the trip, or gave it other units. */
export function hasNewComposition(model, trip) {
  const previous = model.previousTrips.get(trip.id) ?? trip;
  return model.addedTripIds.has(trip.id) || JSON.stringify(previous.units) !== JSON.stringify(trip.units);
}

/** Returns the ids of the trips whose train goes on as this trip. */
export const predecessorIds = (model, trip) =>
  (model.transitionsBefore.get(trip.id) ?? []).flatMap((transition) => transition.arriving);

/** Returns the ids of the trips as which this trip's train goes on. */
export const successorIds = (model, trip) =>
  (model.transitionsAfter.get(trip.id) ?? []).flatMap((transition) => transition.departing);

/** Returns the ids of the stations that any trip passes, or would pass without blockages. */
export const stationsOnRoutes = (model) => distinct([...model.schedule.values()].flatMap(stopsOf));

/** Names a trip with its times and stations. */
export function describeTrip(model, trip) {
  const { timeFormat, stationName } = model;
  const departure = `${timeFormat.format(trip.start)} ${stationName(trip.origin)}`;
  const arrival = `${timeFormat.format(trip.end)} ${stationName(trip.destination)}`;
  const name = trip.train || trip.empty ? `${tripTitle(model, trip)}, ` : "";
  return `${name}${departure} to ${arrival}`;
}
