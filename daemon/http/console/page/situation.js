// What is out of the ordinary in a plan: open blockages, cancelled trains, units out of service and pinned trips.

import { describeBlockage, periodOf } from "./blockages.js";
import { groupByKeys } from "./collections.js";
import { gapsOf, partsOf } from "./deviations.js";
import { passingTimes } from "./passing.js";
import { parseTime } from "./time.js";
import { sortedByDeparture, stopsOf, trainKey, tripTitle } from "./trips.js";

/** Returns the `id`, `text` and `remarks` of each blockage that has not ended. */
export function openBlockages(model, now) {
  const open = [...model.blockages].filter(([, blockage]) => periodOf(blockage)[1] > (now ?? 0));
  return open.map(([id, blockage]) => {
    const between = blockage.between.map(model.stationName);
    const named = { ...blockage, between, station: blockage.station && between[0] };
    return {
      id,
      text: describeBlockage(model.timeFormat, named, now),
      remarks: [blockage.reason, describeEstimate(model, blockage)].filter(Boolean),
    };
  });
}

/** Says so if an earlier end has been reported than the one that a calm plan still goes by. */
function describeEstimate({ timeFormat }, { estimate }) {
  if (!estimate?.until || !estimate.review) return null;
  const [until, review] = [estimate.until, estimate.review].map((time) => timeFormat.format(parseTime(time)));
  return `now expected to end at ${until}. The plan follows that at ${review}, unless other news comes`;
}

/** Returns the absence that keeps a unit out of service now or later, if there is one. */
export const absenceOf = (unit, now) => unit.absences?.find(({ until }) => parseTime(until, Infinity) > (now ?? 0));

/** Returns the units that are out of service, or will be. */
export const withdrawnUnits = (model, now) => model.plan.units.filter((unit) => absenceOf(unit, now));

/** Returns the pinned trips that have yet to leave. */
export const pinnedTrips = (model, now) =>
  model.sortedTrips.filter((trip) => model.pins.has(trip.id) && trip.start >= (now ?? 0));

/**
 * Returns the trains that are cancelled on some stretch ahead, or have no units for it.
 * Each has a `title`, a `trip` to select, and its `stretches`, which have a `start`, an `origin` and a `destination`.
 */
export function cancelledTrains(model, now) {
  const scheduled = new Map([...model.cancelledTrips, ...model.scheduledTrips]);
  const gaps = [...scheduled.values()].filter((trip) => !trip.empty).flatMap((trip) => gapStretches(model, trip));
  const uncovered = model.uncoveredTrips.map((trip) => ({ ...trip, trip }));
  const ahead = sortedByDeparture([...gaps, ...uncovered]).filter(({ start }) => start >= (now ?? 0));
  const byTrain = groupByKeys(ahead, ({ trip }) => [trainKey(trip)]);
  return [...byTrain.values()].map((stretches) => ({
    title: tripTitle(model, stretches[0].trip),
    trip: stretches[0].trip,
    stretches: joined(stretches),
  }));
}

function gapStretches(model, whole) {
  const stops = stopsOf(whole);
  const trip = model.trips.has(whole.id) ? whole : (partsOf(model, whole)[0] ?? whole);
  return gapsOf(model, whole).map(([first, last]) => ({
    id: whole.id,
    trip,
    start: passingTimes(model, whole)[first],
    origin: stops[first],
    destination: stops[last],
  }));
}

/** Makes one stretch of those that follow each other. */
function joined(stretches) {
  const result = [];
  for (const { start, origin, destination } of stretches) {
    if (result.at(-1)?.destination === origin) result.at(-1).destination = destination;
    else result.push({ start, origin, destination });
  }
  return result;
}
